// Nobody reads a post this fast, so a press that comes sooner was meant for the one before.
const READING_MS = 400;
const POLL_MS = 1000;
const buttons = [...document.querySelectorAll("button")];
const element = (id) => document.getElementById(id);
let shown = {};
let isBusy = true;
let poll;

function write(id, text) {
  // A screen reader announces every change, even to the same words.
  if (element(id).textContent !== text) element(id).textContent = text;
}

function writeOrHide(id, text) {
  element(id).parentElement.hidden = !text;
  write(id, text || "");
}

const subjectOf = (answer) => (answer === "undo" ? shown.last : shown.post);
const counted = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

function setBusy(value) {
  isBusy = value;
  // A button that was really disabled would lose the keyboard's focus.
  for (const button of buttons) {
    button.setAttribute("aria-disabled", isBusy || !subjectOf(button.dataset.answer));
  }
}

async function ask(path, body) {
  const sending = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  const response = await fetch(path, sending).catch(() => {
    throw new Error("The server does not answer. Start ap-platform label again.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function f1InWords({ f1, low, high, n_posts }) {
  const interval = `95% interval ${low.toFixed(2)} to ${high.toFixed(2)}`;
  return `Macro-F1 ${f1.toFixed(2)} (${interval}) on ${n_posts} random posts`;
}

function agreementInWords({ alpha, n_posts, n_labellers }) {
  const value = alpha === null ? "is undefined while all answers are alike," : alpha.toFixed(2);
  return `Krippendorff's α ${value} on ${counted(n_posts, "shared post")}, by ${n_labellers} labellers.`;
}

function quickInWords(state) {
  const trained = `trained on ${counted(state.n_learnt, "label")}`;
  if (state.quick_model) return `${f1InWords(state.quick_model)}, ${trained}.`;
  if (state.n_learnt) return `Its F1 needs ${state.fewest_to_score} labelled random posts.`;
  return state.is_training ? "Training…" : "It starts to learn after the random sample.";
}

function showProgress(state) {
  const random = `${state.n_random_done} of ${state.n_random} random posts`;
  write("counts", `${random}, ${state.n_training} for training, ${state.n_skipped} skipped.`);
  write("quick", quickInWords(state));
  writeOrHide("study", state.study_model && `${f1InWords(state.study_model)}, as of the last run.`);
  writeOrHide("agreement", state.agreement && agreementInWords(state.agreement));
  clearTimeout(poll);
  // Only the figures are refreshed: the post must not change under the reader's eyes.
  if (state.is_training) poll = setTimeout(() => ask("state").then(showProgress, () => {}), POLL_MS);
}

function phaseInWords({ post, n_random, n_random_done, n_learnt }) {
  if (!post) return "Finished";
  if (post.split === "test") return `Random sample: post ${n_random_done + 1} of ${n_random}`;
  return n_learnt ? "For training: a post that the quick model is unsure of" : "For training";
}

function show(state) {
  shown = state;
  document.title = `Labelling ${state.issue}`;
  write("who", `Issue: ${state.issue} · Labeller: ${state.labeller}`);
  write("target", state.target);
  writeOrHide("codebook", state.codebook);
  write("phase", phaseInWords(state));
  write("post", state.post?.text ?? "No post is left. A restart draws more, if the study has any.");
  element("post").scrollTop = 0;
  showProgress(state);
}

async function give(answer) {
  const subject = subjectOf(answer);
  if (isBusy || !subject) return;
  setBusy(true);
  try {
    const state = await ask("answer", { key: subject.key, answer });
    const done = answer === "undo" ? `Took back: ${subject.answer}` : `Saved: ${answer}`;
    show(state);
    write("saved", state.is_saved ? done : "");
    write("problem", state.is_saved ? "" : "Not saved: this tab was out of date. Now it is current.");
  } catch (error) {
    write("saved", "");
    write("problem", `Not saved. ${error.message}`);
  }
  setTimeout(() => setBusy(false), READING_MS);
}

for (const button of buttons) button.addEventListener("click", () => give(button.dataset.answer));

document.addEventListener("keydown", (event) => {
  if (event.repeat && event.key === "Enter") event.preventDefault(); // Held, it keeps clicking.
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  // On other layouts, the key's place stands in for its letter.
  const key = /^[a-z0-9]$/i.test(event.key) ? event.key : event.code.replace(/^(Digit|Key)/, "");
  buttons.find((button) => button.getAttribute("aria-keyshortcuts") === key.toUpperCase())?.click();
});

await ask("state").then(show, (error) => write("problem", error.message));
setBusy(false);
