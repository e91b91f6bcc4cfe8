"""Packets of 5G NR and 802.11n: from what the user asks for to their layout."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gen.codes.code import Code
from gen.codes.standards import names, transport
from gen.codes.standards.packet import Packet
from gen.codes.standards.ppdu import wifi_packet
from gen.store.load import decoder_for, is_build, load_matrix
from sim.common.errors import InputError, say_unused
from sim.common.settings import whole_number

_MOST_BITS = 1 << 23
_MOST_TRANSMISSIONS = 32


def _rate(given: object) -> Fraction:
    try:
        # No text with an exponent gets to `Fraction`, which would work out all its digits.
        rate = Fraction(str(given)) if "/" in str(given) else Fraction(str(float(str(given))))
    except (ValueError, ZeroDivisionError):
        rate = Fraction(0)
    if not 0 < rate < 1:
        raise InputError(
            f"a rate lies between 0 and 1, such as 3/4, 526/1024 or 0.5, not {given!r}"
        )
    return rate.limit_denominator(1 << 24)


def _numbers(name: str, given: int | Iterable[int], least: int, most: int) -> list[int]:
    listed = [*given] if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not 1 <= len(listed) <= _MOST_TRANSMISSIONS:
        raise InputError(
            f"{name} is for 1 to {_MOST_TRANSMISSIONS} transmissions, not {len(listed)}"
        )
    return [whole_number(name, each, least, most) for each in listed]


def _transmissions(coded_bits: Any, rv: Any) -> list[transport.Transmission]:
    if coded_bits is None:
        raise InputError("a 5G NR packet needs --coded-bits, the bits of a transmission")
    sizes = _numbers("coded_bits", coded_bits, 1, _MOST_BITS)
    versions = _numbers("rv", 0 if rv is None else rv, 0, 3)
    sizes *= len(versions) if len(sizes) == 1 else 1
    if len(sizes) != len(versions):
        raise InputError(f"--coded-bits lists {len(sizes)} transmissions, but --rv {len(versions)}")
    return [*map(transport.Transmission, sizes, versions)]


def _nr_code(source: Any) -> Code:
    code = load_matrix(source)
    for name in (f"nr:bg1,{code.Z}", f"nr:bg2,{code.Z}"):
        known = names.is_named(name) and names.named_code(name)
        if known and code.N == 1 and known.blocks.tolist() == code.blocks.tolist():
            if code.shortened or code.punctured_blocks not in ((), known.punctured_blocks):
                raise InputError("a packet does its own puncturing and shortening; leave those out")
            return code
    raise InputError(
        f"packets are made with --code nr, --code wifi or one code of 5G NR, not with {code.name}"
    )


def _say_unused(given: dict[str, Any], why: str) -> None:
    for name in (name for name, value in given.items() if value is not None and value is not False):
        say_unused(f"--{name.replace('_', '-')}", why)


def packet(
    code: Any,
    *,
    payload_bits: int,
    rate: float | str | Fraction | None = None,
    coded_bits: int | Iterable[int] | None = None,
    rv: int | Iterable[int] | None = None,
    qm: int | None = None,
    mimo_layers: int | None = None,
    buffer_bits: int | None = None,
    lbrm_bits: int | None = None,
    symbol_bits: int | None = None,
    stbc: bool = False,
) -> Packet:
    """A packet's layout, which `encode`, `decode` and `fer` take in place of a code.

    `code` is "nr" for a 5G NR transport block, a code of 5G NR for one code block without a CRC,
    or "wifi". Several values of `rv` are as many transmissions.

    >>> packet("nr", payload_bits=3904, coded_bits=7680).facts["Z"]
    192
    >>> packet("wifi", payload_bits=816, rate="3/4", symbol_bits=208).coded_bits
    1248
    """
    payload_bits = whole_number("payload_bits", payload_bits, 1, _MOST_BITS)
    limits = {"buffer_bits": buffer_bits, "lbrm_bits": lbrm_bits}
    family = code if isinstance(code, str) else None
    if family == "wifi":
        others = {"coded_bits": coded_bits, "rv": rv, "qm": qm, "mimo_layers": mimo_layers}
        _say_unused(others | limits, "on an 802.11n packet")
        if rate is None or symbol_bits is None:
            raise InputError("an 802.11n packet needs --rate, and --symbol-bits (N_CBPS)")
        symbol_bits = whole_number("symbol_bits", symbol_bits, 1, 1 << 18)
        return wifi_packet(payload_bits, _rate(rate), symbol_bits, stbc=bool(stbc))
    own = None if family == "nr" else _nr_code(code)
    _say_unused({"symbol_bits": symbol_bits, "stbc": stbc}, "on a 5G NR packet")
    if qm not in (None, 1, 2, 4, 6, 8, 10):
        raise InputError(f"Qm, the bits of a symbol, is 1, 2, 4, 6, 8 or 10, not {qm!r}")
    if None not in limits.values():
        raise InputError("give --buffer-bits or --lbrm-bits, not both")
    allocation = transport.Allocation(
        _transmissions(coded_bits, rv),
        int(qm or 2),
        whole_number("mimo_layers", 1 if mimo_layers is None else mimo_layers, 1, 4),
        *(None if bits is None else whole_number(name, bits, 1) for name, bits in limits.items()),
    )
    if own:
        _say_unused({"rate": rate}, "beside a code, since it only picks the base graph")
        if not is_build(code):
            return transport.code_block(own, payload_bits, allocation, prune=True)
        # A build's hardware has all the checks, and its model must too.
        whole = transport.code_block(own, payload_bits, allocation, prune=False)
        return replace(whole, spec=decoder_for(code))
    usual = Fraction(payload_bits, allocation.transmissions[0].coded_bits)
    return transport.transport_block(
        payload_bits, usual if rate is None else _rate(rate), allocation
    )
