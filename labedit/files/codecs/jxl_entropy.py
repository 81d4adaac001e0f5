"""JPEG XL's fields and entropy coding (ISO/IEC 18181-1, annexes B and C), as far as its header needs them."""

from collections.abc import Callable
from typing import NamedTuple

from labedit.errors import cut_short

_Code = dict[tuple[int, int], int]  # a symbol for each length and pattern, whose first bit is its lowest

_TOTAL = 4096  # of an ANS distribution
_LOG_COUNTS: _Code = {
    (3, 0): 10,
    (3, 2): 7,
    (3, 4): 6,
    (3, 5): 8,
    (3, 6): 9,
    (4, 3): 3,
    (4, 7): 5,
    (4, 9): 4,
    (4, 11): 1,
    (4, 15): 2,
    (5, 17): 0,
    (6, 33): 11,
    (7, 1): 12,
    (7, 65): 13,
}
_REPEAT = 13
# Prefix codes are stored as in Brotli (RFC 7932, section 3).
_LENGTHS: _Code = {(2, 0): 0, (2, 1): 4, (2, 2): 3, (3, 3): 2, (4, 7): 1, (4, 15): 5}
_LENGTH_ORDER = (1, 2, 3, 4, 0, 5, 17, 6, 16, *range(7, 16))


class Bits:
    def __init__(self, data: bytes, place: int = 0) -> None:
        self._data, self.place = data, place

    def skip(self, count: int) -> None:
        self.place += count
        if self.place > 8 * len(self._data):
            raise cut_short()

    def take(self, count: int) -> int:
        start, shift = divmod(self.place, 8)
        self.skip(count)
        return int.from_bytes(self._data[start : start + 8], "little") >> shift & (1 << count) - 1

    def flag(self) -> bool:
        return bool(self.take(1))

    def choice(self, *forms: tuple[int, int]) -> int:
        """A number in one of four forms: each is a least value, and how many bits are added to it."""
        least, count = forms[self.take(2)]
        return least + self.take(count)

    def enum(self) -> int:
        return self.choice((0, 0), (1, 0), (2, 4), (18, 6))

    def long(self) -> int:
        if (form := self.take(2)) < 3:
            return (0, 1, 17)[form] + self.take(4 * form)
        value, shift = self.take(12), 12
        while shift < 64 and self.flag():
            value, shift = value | self.take(min(8, 64 - shift)) << shift, shift + 8
        return value

    def small(self, exponent_bits: int = 3) -> int:
        """Zero; or a power of two, and that many bits more."""
        return (1 << (power := self.take(exponent_bits))) + self.take(power) if self.flag() else 0

    def symbol(self, code: _Code) -> int:
        pattern = 0
        for length in range(16):
            if (length, pattern) in code:
                return code[length, pattern]
            pattern |= self.take(1) << length
        raise ValueError("its header has a broken code")


class _Split(NamedTuple):
    """How a number is divided between a coded token and plain bits."""

    exponent: int
    high: int = 0
    low: int = 0

    @classmethod
    def read(cls, bits: Bits, token_bits: int) -> "_Split":
        if (exponent := bits.take(token_bits.bit_length())) == token_bits:
            return cls(exponent)
        high = bits.take(exponent.bit_length())
        return cls(exponent, high, bits.take((exponent - high).bit_length()))

    def number(self, token: int, bits: Bits) -> int:
        if token < 1 << self.exponent:
            return token
        count = self.exponent - self.high - self.low + (token - (1 << self.exponent) >> self.high + self.low)
        top = token >> self.low & (1 << self.high) - 1 | 1 << self.high
        return (top << count | bits.take(count)) << self.low | token & (1 << self.low) - 1


class Numbers:
    """A stream of numbers, each coded according to a context."""

    def __init__(self, bits: Bits, contexts: int) -> None:
        self._bits, self._seen, self._copies, self._distance = bits, list[int](), 0, 0
        self._copy_token = None
        if bits.flag():  # it may repeat what came before
            self._copy_token = bits.choice((224, 0), (512, 0), (4096, 0), (8, 15))
            self._shortest, self._copy_split = (
                bits.choice((3, 0), (4, 0), (5, 2), (9, 8)),
                _Split.read(bits, 8),
            )
            contexts += 1
        self._clusters = _clusters(bits, contexts)
        clusters, by_prefix = range(max(self._clusters) + 1), bits.flag()
        token_bits = 15 if by_prefix else 5 + bits.take(2)
        self._splits = [_Split.read(bits, token_bits) for _ in clusters]
        self._token: Callable[[int], int]
        if by_prefix:
            codes = [_prefix_code(bits, size) for size in [1 + bits.small(4) for _ in clusters]]
            self._token = lambda cluster: bits.symbol(codes[cluster])
        else:
            self._slots = [_slots(_distribution(bits), 1 << token_bits) for _ in clusters]
            self._state, self._token = bits.take(32), self._by_ans

    def next(self, context: int = 0) -> int:
        if not self._copies:
            cluster = self._clusters[context]
            token = self._token(cluster)
            if self._copy_token is None or token < self._copy_token:
                self._seen.append(self._splits[cluster].number(token, self._bits))
                return self._seen[-1]
            self._copies = self._shortest + self._copy_split.number(token - self._copy_token, self._bits)
            cluster = self._clusters[-1]
            distance = 1 + self._splits[cluster].number(self._token(cluster), self._bits)
            self._distance = min(distance, len(self._seen), 1 << 20)
        self._copies -= 1
        self._seen.append(self._seen[-self._distance] if self._distance else 0)
        return self._seen[-1]

    def _by_ans(self, cluster: int) -> int:
        symbol, share, offset = self._slots[cluster][self._state % _TOTAL]
        self._state = share * (self._state // _TOTAL) + offset
        if self._state < 1 << 16:
            self._state = self._state << 16 | self._bits.take(16)
        return symbol


def _clusters(bits: Bits, contexts: int) -> list[int]:
    """Which distribution each context uses."""
    if contexts == 1:
        return [0]
    if bits.flag():
        width = bits.take(2)
        return [bits.take(width) for _ in range(contexts)]
    by_recency, numbers, recent = bits.flag(), Numbers(bits, 1), list(range(256))
    clusters = []
    for _ in range(contexts):
        clusters.append(recent[index := numbers.next()])
        if by_recency:
            recent.insert(0, recent.pop(index))
    return clusters


def _distribution(bits: Bits) -> list[int]:
    if bits.flag():  # of one symbol or two
        symbols = [bits.small() for _ in range(1 + bits.take(1))]
        first = bits.take(12) if len(symbols) == 2 else _TOTAL
        shares = dict(zip(symbols, (first, _TOTAL - first), strict=False))
        return [shares.get(symbol, 0) for symbol in range(max(symbols) + 1)]
    if bits.flag():  # even
        size = 1 + bits.small()
        return [_TOTAL // size + (symbol < _TOTAL % size) for symbol in range(size)]
    width = next((count for count in range(3) if not bits.flag()), 3)
    precision, size, logs = bits.take(width) + (1 << width) - 1, 3 + bits.small(), list[int]()
    while len(logs) < size:
        log = bits.symbol(_LOG_COUNTS)
        logs += [log] * (4 + bits.small() if log == _REPEAT else 1)
    implied, counts = logs.index(max(set(logs) - {_REPEAT})), [0]
    for symbol, log in enumerate(logs[:size]):
        if log == _REPEAT or not log or symbol == implied:
            counts.append(counts[-1] if log == _REPEAT else 0)
        else:
            given = min(max(precision - (13 - log) // 2, 0), log - 1)
            counts.append((1 << log - 1) + (bits.take(given) << log - 1 - given))
    counts[1 + implied] = _TOTAL - sum(counts)
    return counts[1:]


def _slots(shares: list[int], buckets: int) -> list[tuple[int, int, int]]:
    """The symbol, its share and an offset within that, for each slot: by the alias method, in the standard's order."""
    if _TOTAL in shares:
        return [(shares.index(_TOTAL), _TOTAL, offset) for offset in range(_TOTAL)]
    room, kept, lent = _TOTAL // buckets, shares + [0] * (buckets - len(shares)), {}
    over, under = [n for n in range(buckets) if kept[n] > room], [n for n in range(buckets) if kept[n] < room]
    while over:
        giver, taker = over.pop(), under.pop()
        kept[giver] -= room - kept[taker]
        lent[taker] = [(giver, shares[giver], kept[giver] + n) for n in range(room - kept[taker])]
        if kept[giver] != room:
            (over if kept[giver] > room else under).append(giver)
    return [
        slot
        for bucket in range(buckets)
        for slot in [(bucket, shares[bucket], n) for n in range(kept[bucket])] + lent.get(bucket, [])
    ]


def _prefix_code(bits: Bits, size: int) -> _Code:
    if size == 1:
        return _canonical({0: 1})
    if (skipped := bits.take(2)) == 1:  # a few symbols, listed
        symbols = [bits.take((size - 1).bit_length()) for _ in range(1 + bits.take(2))]
        is_lopsided = len(symbols) == 4 and bits.flag()
        listed = (1, 2, 3, 3) if is_lopsided else {3: (1, 2, 2), 4: (2, 2, 2, 2)}.get(len(symbols), (1, 1))
        return _canonical(dict(zip(symbols, listed, strict=False)))
    first: dict[int, int] = {}
    for symbol in _LENGTH_ORDER[skipped:]:
        if sum(32 >> length for length in first.values() if length) < 32:
            first[symbol] = bits.symbol(_LENGTHS)
    code, lengths, room = _canonical(first), list[int](), 1 << 15
    latest, repeating, run = 8, 0, 0
    while len(lengths) < size and room > 0:
        if (symbol := bits.symbol(code)) < 16:
            added, latest, run = [symbol], symbol or latest, 0
        else:  # a run of the latest length or of zeros, which lengthens one just before it
            before, width = run if symbol == repeating else 0, symbol - 14
            run = (before - 2 << width if before else 0) + bits.take(width) + 3
            added, repeating = [latest if symbol == 16 else 0] * (run - before), symbol
        lengths += added
        room -= sum(1 << 15 - length for length in added if length)
    return _canonical(dict(enumerate(lengths)))


def _canonical(lengths: dict[int, int]) -> _Code:
    used = sorted((length, symbol) for symbol, length in lengths.items() if length)
    if len(used) == 1:
        return {(0, 0): used[0][1]}
    code, place = {}, 0
    for length, symbol in used:
        code[length, int(f"{place:015b}"[:length][::-1], 2)] = symbol
        place += 1 << 15 - length
    return code
