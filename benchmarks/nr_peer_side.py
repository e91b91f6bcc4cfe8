"""What `benchmarks.nr_peer` runs in Sionna's own Python: requests in as JSON, and answers out."""

import json
import sys
import time
from typing import Any

import torch
from sionna.phy.channel import AWGN
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import Demapper, Mapper
from sionna.phy.nr import TBEncoder

_BATCH = 100


def _random_bits(*shape: int) -> torch.Tensor:
    return torch.randint(0, 2, shape).float()


def _pair(payload: torch.Tensor, coded: torch.Tensor) -> dict[str, Any]:
    return {"payload": payload.int().ravel().tolist(), "coded": coded.int().ravel().tolist()}


def code_block(k: int, n: int, qm: int, graph: str, rv: int, buffer: int | None) -> dict[str, Any]:
    # Sionna has no limited buffer, but its starting points follow `n_cb`.
    kind = type("Limited", (LDPC5GEncoder,), {"n_cb": buffer} if buffer else {})
    encoder, payload = kind(k, n, qm, graph), _random_bits(1, k)
    return _pair(payload, encoder(payload, rv=[rv])) | {"Z": encoder.z}


def transport_block(about: int, coded_bits: int, qm: int, layers: int) -> dict[str, Any]:
    settings = coded_bits, about / coded_bits, qm, layers
    encoder = TBEncoder(TBEncoder(about, *settings).tb_size, *settings, use_scrambler=False)
    payload = _random_bits(1, encoder.k)
    return _pair(payload, encoder(payload))


def point(k: int, n: int, rule: str, iterations: int, db: float, frames: int) -> dict[str, Any]:
    """On 16-QAM, with max-log LLRs."""
    encoder, mapper, demapper = (
        LDPC5GEncoder(k, n, 4),
        Mapper("qam", 4),
        Demapper("maxlog", "qam", 4),
    )
    decoder, channel = LDPC5GDecoder(encoder, cn_update=rule, num_iter=iterations), AWGN()
    noise = torch.tensor(n / (4 * k * 10 ** (db / 10)))

    def errors() -> int:
        sent = _random_bits(_BATCH, k)
        heard = demapper(channel(mapper(encoder(sent)), noise), noise)
        return int((decoder(heard) != sent).any(dim=1).sum())

    errors()
    start = time.perf_counter()
    wrong = sum(errors() for _ in range(frames // _BATCH))
    return {"frames": frames, "errors": wrong, "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    torch.manual_seed(0)
    with torch.inference_mode():
        answers = [globals()[job](*arguments) for job, *arguments in json.load(sys.stdin)]
    print(f"\n{json.dumps(answers)}")
