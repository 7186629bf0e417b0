"""SmolLM2-135M-Instruct behind llama.cpp's server, on loopback."""

import json
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

from helpers import free_port, wait_for

MODEL = "HuggingFaceTB/SmolLM2-135M-Instruct"


def write_gguf(file):
    """llama.cpp reads only its own format, and its packages come without the converter."""
    import gguf
    from huggingface_hub import snapshot_download
    from safetensors.torch import load_file

    folder = Path(snapshot_download(MODEL, allow_patterns=["*.json", "model.safetensors"]))
    config, tokenizer = (
        json.loads((folder / f"{name}.json").read_bytes()) for name in ("config", "tokenizer")
    )
    out, n_layers = gguf.GGUFWriter(file, "llama"), config["num_hidden_layers"]
    out.add_block_count(n_layers)
    out.add_context_length(config["max_position_embeddings"])
    out.add_embedding_length(config["hidden_size"])
    out.add_feed_forward_length(config["intermediate_size"])
    out.add_head_count(config["num_attention_heads"])
    out.add_head_count_kv(config["num_key_value_heads"])
    out.add_layer_norm_rms_eps(config["rms_norm_eps"])
    out.add_rope_freq_base(config["rope_theta"])
    vocabulary = tokenizer["model"]["vocab"]
    special = {token["content"] for token in tokenizer["added_tokens"]}
    tokens, kinds = sorted(vocabulary, key=vocabulary.get), gguf.TokenType
    out.add_tokenizer_model("gpt2")
    out.add_tokenizer_pre("smollm")
    out.add_token_list(tokens)
    out.add_token_types([kinds.CONTROL if token in special else kinds.NORMAL for token in tokens])
    gguf.SpecialVocab(folder, load_merges=True).add_to_gguf(out)
    names = gguf.get_tensor_name_map(gguf.MODEL_ARCH.LLAMA, n_layers)
    half_head = config["hidden_size"] // config["num_attention_heads"] // 2
    for name, tensor in load_file(folder / "model.safetensors").items():
        weights = tensor.float().numpy()
        if "q_proj" in name or "k_proj" in name:  # It rotates neighbouring rows, not two halves.
            by_half = weights.reshape(-1, 2, half_head, weights.shape[1])
            weights = by_half.swapaxes(1, 2).reshape(weights.shape)
        kind = gguf.GGMLQuantizationType["Q8_0" if weights.ndim == 2 else "F32"]
        stored = gguf.quants.quantize(weights, kind)
        out.add_tensor(names.get_name(name, try_suffixes=[".weight"]), stored, raw_dtype=kind)
    out.write_header_to_file()
    out.write_kv_data_to_file()
    out.write_tensors_to_file()
    out.close()


@contextmanager
def llama_server(program, folder):
    """Gives a function that passes a request on, and returns the status, headers and body."""
    write_gguf(folder / "model.gguf")
    port = free_port()

    def send(method, path, body=None):
        connection = HTTPConnection("127.0.0.1", port, timeout=200)
        try:
            connection.request(method, path, body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            return response.status, {}, response.read()
        finally:
            connection.close()

    def is_ready():
        assert process.poll() is None, (folder / "log").read_text()
        try:
            return send("GET", "/health")[0] == 200
        except ConnectionError:
            return False

    command = [program, "--model", folder / "model.gguf", "--host", "127.0.0.1", "--port", port]
    command += ["--threads", 1, "--parallel", 2, "--ctx-size", 2048]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(list(map(str, command)), stdout=log, stderr=log) as process,
    ):
        try:
            wait_for(is_ready)
            yield lambda request: send("POST", "/v1/chat/completions", json.dumps(request))
        finally:
            process.kill()
