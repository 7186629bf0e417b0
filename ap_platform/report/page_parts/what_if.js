// The two-party ODE of model/dynamics/ode.py, with the degree exposure, by Runge and Kutta's method.
function trajectory({ alpha, beta, delta, red_share }, start, until) {
  const expit = (x) => 1 / (1 + Math.exp(-x));
  const sizes = [1 - red_share, red_share];
  const rate = (theta) => {
    const net = theta.map((share, group) => sizes[group] * (2 * share - 1));
    return theta.map((share, group) => {
      const u = alpha * net[group] - beta * net[1 - group];
      return (1 - share) * expit(u - delta) - share * expit(-u - delta);
    });
  };
  const moved = (theta, slope, by) => theta.map((share, group) => share + by * slope[group]);
  const steps = Math.ceil(16 + 2 * (Math.abs(alpha) + Math.abs(beta)));
  const path = [start];
  for (let step = 1, theta = start, h = 1 / steps; step <= until * steps; step++) {
    const a = rate(theta);
    const b = rate(moved(theta, a, h / 2));
    const c = rate(moved(theta, b, h / 2));
    const d = rate(moved(theta, c, h));
    theta = theta.map((share, i) => share + (h / 6) * (a[i] + 2 * b[i] + 2 * c[i] + d[i]));
    if (step % steps === 0) path.push(theta);
  }
  return path;
}

function percent(share) {
  const rounded = Math.round(100 * share);
  if (share > 1e-9 && share < 1 - 1e-9 && rounded % 100 === 0) return rounded ? ">99%" : "<1%";
  return `${rounded}%`;
}

function connectSliders(form) {
  const { sliders, start, camps, until } = JSON.parse(form.dataset.model);
  const chart = form.parentElement.querySelector(".chart");
  // A slider that was not moved keeps the fit's exact value: near a tipping point, rounding tells.
  const fitted = Object.fromEntries(sliders.map(({ name, value }) => [name, value]));
  let values = { ...fitted };

  function redraw() {
    for (const [name, value] of Object.entries(values)) {
      const text = name === "red_share" ? percent(value) : value.toFixed(2).replace("-", "−");
      form.elements[name].previousElementSibling.textContent = text;
      form.elements[name].setAttribute("aria-valuetext", text);
    }
    const path = trajectory(values, start, until);
    const ends = camps.map((camp, group) => `${percent(path[until][group])} of ${camp} users`);
    form.querySelector("output").value =
      `In this scenario, ${ends.join(" and ")} are in favour after ${until} steps.`;
    const rows = path.flatMap((shares, time) =>
      shares.map((share, group) => ({ time, camp: camps[group], share })),
    );
    chart.view?.data("scenario", rows).run();
  }

  form.addEventListener("input", ({ target }) => {
    values[target.name] = target.valueAsNumber;
    redraw();
  });
  form.addEventListener("reset", () => {
    values = { ...fitted };
    redraw();
  });
  chart.addEventListener("drawn", redraw);
  redraw();
}
