"""JPEG XL's fields and entropy coding (ISO/IEC 18181-1, annexes B and C), as far as its header needs them."""

from collections.abc import Callable
from typing import NamedTuple

from labedit.errors import truncation_error

_PrefixCode = dict[tuple[int, int], int]  # the symbol for each length and pattern; its first bit is lowest

_ANS_TOTAL = 4096  # the sum of a distribution's frequencies
_LOG_COUNT_PATTERNS = "10001 1011 1111 0011 1001 0111 100 010 101 110 000 100001 0000001 1000001"
_LOG_COUNTS = {(len(bits), int(bits, 2)): symbol for symbol, bits in enumerate(_LOG_COUNT_PATTERNS.split())}
_REPEAT = 13  # the symbol that starts a run
# Prefix codes are stored as in Brotli (RFC 7932, section 3).
_CODE_LENGTH_CODE: _PrefixCode = {(2, 0): 0, (2, 1): 4, (2, 2): 3, (3, 3): 2, (4, 7): 1, (4, 15): 5}
_CODE_LENGTH_ORDER = (1, 2, 3, 4, 0, 5, 17, 6, 16, *range(7, 16))


class BitReader:
    def __init__(self, data: bytes, offset: int = 0) -> None:
        self._data, self.offset = data, offset  # the offset is in bits

    def skip(self, count: int) -> None:
        self.offset += count
        if self.offset > 8 * len(self._data):
            raise truncation_error()

    def read(self, count: int) -> int:
        start, shift = divmod(self.offset, 8)
        self.skip(count)
        return (int.from_bytes(self._data[start : start + 8], "little") >> shift) & ((1 << count) - 1)

    def read_bool(self) -> bool:
        return bool(self.read(1))

    def read_u32(self, *distributions: tuple[int, int]) -> int:
        """Read a number in one of four distributions: each is a least value, and how many bits are added to it."""
        least, count = distributions[self.read(2)]
        return least + self.read(count)

    def read_enum(self) -> int:
        return self.read_u32((0, 0), (1, 0), (2, 4), (18, 6))

    def read_u64(self) -> int:
        if (form := self.read(2)) < 3:
            return (0, 1, 17)[form] + self.read(4 * form)
        value, shift = self.read(12), 12
        while shift < 64 and self.read_bool():
            value |= self.read(min(8, 64 - shift)) << shift
            shift += 8
        return value

    def read_var_uint(self, exponent_bits: int = 3) -> int:
        if not self.read_bool():
            return 0
        power = self.read(exponent_bits)
        return (1 << power) + self.read(power)

    def read_symbol(self, code: _PrefixCode) -> int:
        pattern = 0
        for length in range(16):
            if (length, pattern) in code:
                return code[length, pattern]
            pattern |= self.read(1) << length
        raise ValueError("its header has a broken code")


class _HybridUint(NamedTuple):
    """How an integer is divided between an entropy-coded token and raw bits."""

    split_exponent: int
    msb_in_token: int = 0
    lsb_in_token: int = 0

    @classmethod
    def read(cls, bits: BitReader, log_alphabet_size: int) -> "_HybridUint":
        exponent = bits.read(log_alphabet_size.bit_length())
        if exponent == log_alphabet_size:
            return cls(exponent)
        msb = bits.read(exponent.bit_length())
        return cls(exponent, msb, bits.read((exponent - msb).bit_length()))

    def decode(self, token: int, bits: BitReader) -> int:
        exponent, msb, lsb = self
        if token < 1 << exponent:
            return token
        count = exponent - msb - lsb + ((token - (1 << exponent)) >> (msb + lsb))
        high = ((token >> lsb) & ((1 << msb) - 1)) | (1 << msb)
        return ((high << count | bits.read(count)) << lsb) | (token & ((1 << lsb) - 1))


class EntropyDecoder:
    """A decoder for a stream of integers, each coded according to a context, by ANS or by prefix codes."""

    def __init__(self, bits: BitReader, contexts: int) -> None:
        self._bits = bits
        self._window: list[int] = []
        self._to_copy = self._distance = 0
        self._min_symbol = None
        if bits.read_bool():  # LZ77: tokens from this one up copy what came before
            self._min_symbol = bits.read_u32((224, 0), (512, 0), (4096, 0), (8, 15))
            self._min_length = bits.read_u32((3, 0), (4, 0), (5, 2), (9, 8))
            self._length_config = _HybridUint.read(bits, 8)
            contexts += 1
        self._clusters = _read_context_map(bits, contexts)
        clusters = range(max(self._clusters) + 1)
        uses_prefix_codes = bits.read_bool()
        log_alphabet_size = 15 if uses_prefix_codes else 5 + bits.read(2)
        self._configs = [_HybridUint.read(bits, log_alphabet_size) for _ in clusters]
        self._read_token: Callable[[int], int]
        if uses_prefix_codes:
            codes = [_read_prefix_code(bits, size) for size in [1 + bits.read_var_uint(4) for _ in clusters]]
            self._read_token = lambda cluster: bits.read_symbol(codes[cluster])
        else:
            self._aliases = [_alias_table(_read_distribution(bits), 1 << log_alphabet_size) for _ in clusters]
            self._state = bits.read(32)
            self._read_token = self._read_ans_token

    def read(self, context: int = 0) -> int:
        if not self._to_copy:
            cluster = self._clusters[context]
            token = self._read_token(cluster)
            if self._min_symbol is None or token < self._min_symbol:
                self._window.append(self._configs[cluster].decode(token, self._bits))
                return self._window[-1]
            length = self._length_config.decode(token - self._min_symbol, self._bits)
            self._to_copy = self._min_length + length
            cluster = self._clusters[-1]
            distance = 1 + self._configs[cluster].decode(self._read_token(cluster), self._bits)
            self._distance = min(distance, len(self._window), 1 << 20)
        self._to_copy -= 1
        self._window.append(self._window[-self._distance] if self._distance else 0)
        return self._window[-1]

    def _read_ans_token(self, cluster: int) -> int:
        symbol, frequency, offset = self._aliases[cluster][self._state % _ANS_TOTAL]
        self._state = frequency * (self._state // _ANS_TOTAL) + offset
        if self._state < 1 << 16:
            self._state = self._state << 16 | self._bits.read(16)
        return symbol


def _read_context_map(bits: BitReader, contexts: int) -> list[int]:
    """Read which cluster, and so which distribution, each context uses."""
    if contexts == 1:
        return [0]
    if bits.read_bool():
        width = bits.read(2)
        return [bits.read(width) for _ in range(contexts)]
    move_to_front = bits.read_bool()
    decoder = EntropyDecoder(bits, 1)
    clusters, recent = [], list(range(256))
    for _ in range(contexts):
        index = decoder.read()
        clusters.append(recent[index])
        if move_to_front:
            recent.insert(0, recent.pop(index))
    return clusters


def _read_distribution(bits: BitReader) -> list[int]:
    if bits.read_bool():  # of one symbol or two
        symbols = [bits.read_var_uint() for _ in range(1 + bits.read(1))]
        first = bits.read(12) if len(symbols) == 2 else _ANS_TOTAL
        frequencies = dict(zip(symbols, (first, _ANS_TOTAL - first), strict=False))
        return [frequencies.get(symbol, 0) for symbol in range(max(symbols) + 1)]
    if bits.read_bool():  # flat
        size = 1 + bits.read_var_uint()
        each, remainder = divmod(_ANS_TOTAL, size)
        return [each + 1] * remainder + [each] * (size - remainder)
    width = next((count for count in range(3) if not bits.read_bool()), 3)
    precision = bits.read(width) + (1 << width) - 1
    size = 3 + bits.read_var_uint()
    logs: list[int] = []
    while len(logs) < size:
        log = bits.read_symbol(_LOG_COUNTS)
        logs += [log] * (4 + bits.read_var_uint() if log == _REPEAT else 1)
    implied = logs.index(max(set(logs) - {_REPEAT}))  # the largest count is whatever the rest leave
    counts = [0]
    for symbol, log in enumerate(logs[:size]):
        if log == _REPEAT or not log or symbol == implied:
            counts.append(counts[-1] if log == _REPEAT else 0)
        else:
            given = min(max(precision - (13 - log) // 2, 0), log - 1)
            counts.append((1 << (log - 1)) + (bits.read(given) << (log - 1 - given)))
    counts[1 + implied] = _ANS_TOTAL - sum(counts)
    return counts[1:]


def _alias_table(frequencies: list[int], buckets: int) -> list[tuple[int, int, int]]:
    """Return the symbol, its frequency and an offset within that for each slot, in the standard's order."""
    if _ANS_TOTAL in frequencies:
        return [(frequencies.index(_ANS_TOTAL), _ANS_TOTAL, offset) for offset in range(_ANS_TOTAL)]
    size = _ANS_TOTAL // buckets
    cutoffs = frequencies + [0] * (buckets - len(frequencies))
    overfull = [n for n in range(buckets) if cutoffs[n] > size]
    underfull = [n for n in range(buckets) if cutoffs[n] < size]
    aliases = {}
    while overfull:
        over, under = overfull.pop(), underfull.pop()
        cutoffs[over] -= size - cutoffs[under]
        aliases[under] = [(over, frequencies[over], cutoffs[over] + n) for n in range(size - cutoffs[under])]
        if cutoffs[over] != size:
            (overfull if cutoffs[over] > size else underfull).append(over)
    table = []
    for bucket in range(buckets):
        table += [(bucket, frequencies[bucket], n) for n in range(cutoffs[bucket])] + aliases.get(bucket, [])
    return table


def _read_prefix_code(bits: BitReader, size: int) -> _PrefixCode:
    if size == 1:
        return _canonical_code({0: 1})
    if (skipped := bits.read(2)) == 1:  # a simple code: up to four symbols, listed
        symbols = [bits.read((size - 1).bit_length()) for _ in range(1 + bits.read(2))]
        tree_select = len(symbols) == 4 and bits.read_bool()
        listed = (1, 2, 3, 3) if tree_select else {3: (1, 2, 2), 4: (2, 2, 2, 2)}.get(len(symbols), (1, 1))
        return _canonical_code(dict(zip(symbols, listed, strict=False)))
    first: dict[int, int] = {}
    for symbol in _CODE_LENGTH_ORDER[skipped:]:
        if sum(32 >> length for length in first.values() if length) < 32:
            first[symbol] = bits.read_symbol(_CODE_LENGTH_CODE)
    code, lengths, space = _canonical_code(first), list[int](), 1 << 15
    latest, repeating, run = 8, 0, 0
    while len(lengths) < size and space > 0:
        if (symbol := bits.read_symbol(code)) < 16:
            added = [symbol]
            latest, run = symbol or latest, 0
        else:  # a run of the latest length or of zeros, which extends a run just before it
            before = run if symbol == repeating else 0
            width = symbol - 14
            run = ((before - 2) << width if before else 0) + bits.read(width) + 3
            added = [latest if symbol == 16 else 0] * (run - before)
            repeating = symbol
        lengths += added
        space -= sum(1 << (15 - length) for length in added if length)
    return _canonical_code(dict(enumerate(lengths)))


def _canonical_code(lengths: dict[int, int]) -> _PrefixCode:
    used = sorted((length, symbol) for symbol, length in lengths.items() if length)
    if len(used) == 1:
        return {(0, 0): used[0][1]}
    code, pattern = {}, 0
    for length, symbol in used:
        code[length, int(f"{pattern:015b}"[:length][::-1], 2)] = symbol
        pattern += 1 << (15 - length)
    return code
