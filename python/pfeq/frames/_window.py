# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of equalizing part of a span: fit the gains, relearn the model, detect the symbols."""

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ._baseband import Reals, Samples, phasor, power, strongest_tone
from ._modes import REACH, TAIL, Snapshots, learn_modes
from ._span import MARGIN, STRIDE, Span

_SLOWEST, _FASTEST = 1e-5, 1e-2
_DAMPING = 0.4
# Where the evidence hardly cares, it is safer to expect fast fading: nats for each factor of e.
_CAUTION = 1.0
_NOISE_FLOOR = 3e-5
_LAG = 48
_MAX_TONES = 3
_BLIND_STEP = 128


def _resonator(rms: float) -> tuple[float, float]:
    """AR(2) coefficients for fading of this RMS frequency, in cycles a step."""
    angle = 2 * np.pi * rms
    radius = np.exp(-_DAMPING * angle)
    return 2 * radius * np.cos(angle * np.sqrt(1 - _DAMPING**2)), -(radius**2)


def _smoothed(values: Reals, width: int) -> Reals:
    """A centred running mean, for an even `width`."""
    sums = np.cumsum(values, dtype=float)
    sums = np.concatenate([np.zeros(width // 2), sums, np.full(width // 2, sums[-1])])
    return (sums[width:] - sums[:-width]) / width


class Window:
    """The symbols from `low` to `high` of a span. Those outside count as noise."""

    def __init__(self, span: Span, low: int, high: int) -> None:
        self.span, self.low, self.high = span, low, high
        self.symbols = slice(low, high)
        # Every sample that the symbols reach by any delay, and that the matched filter then needs.
        self._lead = (REACH + 2 * TAIL) // 2 + 2
        self._centre = span.centre
        first = low + span.offset + span.centre - self._lead
        self._rows = slice(first, first + high - low + 2 * self._lead)
        self._pairs = slice(2 * self._rows.start, 2 * self._rows.stop)
        self._live = span.live[self._rows]
        middle = (self._rows.start + self._rows.stop) // 2
        span.frequency += span.drift * (middle - span.reference_row)
        span.reference_row = middle
        self._mix()
        self._gains: Samples | None = None
        self._take_residual(self._samples)

    def _mix(self) -> None:
        span = self.span
        times = np.arange(self._pairs.start, self._pairs.stop) / 2 - span.reference_row
        self._carrier = phasor(-(span.frequency + span.drift / 2 * times) * times)
        self._samples: Samples = np.multiply(span.stretch.samples[self._pairs], self._carrier)
        self._mixed_at = span.frequency, span.drift

    def _take_residual(self, residual: Samples) -> None:
        self._residual = residual
        self._matched = np.zeros_like(residual)
        self._matched[TAIL:-TAIL] = self.span.pulse.matched(residual)
        errors = power(self._matched)
        self._errors = (errors[::2] + errors[1::2]) / 2

    def _spread(self, by_symbol: Reals, before: float = 0, after: float = 0) -> Reals:
        """Powers of symbols as powers in the rows that the modes fill."""
        profile = self._modes.profile
        if not (before or after or by_symbol.any()):
            return np.zeros(len(by_symbol) + len(profile) - 1)
        padding = np.ones(len(profile) - 1)
        padded = np.concatenate([before * padding, by_symbol, after * padding])
        return np.convolve(padded, profile, "valid")

    def _interference(self, unseen: Reals) -> Reals:
        """The power that undetected symbols put in each row, where the channel has its mean."""
        span = self.span
        before = span.unseen[0] if self.low == 0 else 1
        after = span.unseen[-1] if self.high == span.size else 1
        return self._spread(unseen, before, after) * self._power

    def _weights(self, variances: Reals) -> Reals:
        return self._live[self._filled] / (variances * self.span.excess[self._rows][self._filled])

    def fit(self) -> None:
        """Estimates the gains from the symbols, and with them the Doppler and the noise."""
        span = self.span
        if self._mixed_at != (span.frequency, span.drift):
            self._mix()
        self._modes = modes = span.modes
        self._power = float(modes.powers.sum())
        taps = len(modes.profile)
        first = self._lead + modes.first - self._centre
        self._filled = slice(first, first + self.high - self.low + taps - 1)
        pairs = slice(2 * first, 2 * self._filled.stop)
        self._spacing = 4 * min(max(round(0.005 / (span.doppler or 1.25e-3)), 1), 32)
        level = span.level[self._rows][self._filled]
        interference = self._interference(span.unseen[self.symbols])
        self._doubts = self._spread(span.doubts[self.symbols])
        weights = self._weights(span.noise + interference * level)
        means = span.means[self.symbols]
        smoother = _native.GainSmoother(
            self._samples[pairs], weights, means, modes.shapes, self._spacing, self._doubts
        )
        self._choose_doppler(smoother)
        gains, variances, rest = smoother.posterior()
        self._gains = gains.reshape(len(variances), -1)
        rows, knots = np.arange(len(weights)), np.arange(len(variances)) * self._spacing
        self._uncertainty = np.interp(rows, knots, variances)
        self._strength = np.interp(rows, knots, power(self._gains).sum(axis=1))
        level[:] = (self._strength + self._uncertainty) / self._power

        residual = self._samples.copy()
        residual[pairs] = rest * span.stretch.live[self._pairs][pairs]
        self._filled_pairs, self._trust = pairs, weights / (1 + interference * level / span.noise)
        if span.stretch.dc_tone is not None:
            # The first estimate of the DC offset took the signal's own mean with it.
            self._remove_tone(span.stretch.dc_tone, residual)
        self._take_residual(residual)
        self._seen = self._spread(power(means) + span.doubts[self.symbols])
        self._measure_noise(interference * level)
        self._measure_margins()

    def _choose_doppler(self, smoother: _native.GainSmoother) -> None:
        """Climbs to the Doppler with the most evidence, and leaves `smoother` solved for it."""
        span, powers = self.span, self._modes.powers.tolist()

        def evidence(rms: float) -> float:
            solved = smoother.solve(powers, *_resonator(rms * self._spacing))
            return solved + _CAUTION * np.log(rms)

        best, ratio = (span.doppler, 1.6) if span.doppler else (1e-3, 2.5)
        limit = min(_FASTEST, 0.15 / self._spacing)
        rungs = [best * ratio**step for step in range(-16, 17)]
        heights: dict[int, float] = {}
        at = 16
        while True:
            # The middle one comes last, since it usually wins and then is already solved for.
            for rung in (at - 1, at + 1, at):
                allowed = rung == at or (0 < rung < 32 and _SLOWEST <= rungs[rung] <= limit)
                if allowed and rung not in heights:
                    heights[rung] = evidence(rungs[rung])
            highest = max(heights, key=heights.__getitem__)
            if not heights[highest] > heights[at]:
                break
            at = highest
        span.doppler = rungs[at]
        if at != next(reversed(heights)):
            evidence(span.doppler)

    def _remove_tone(self, tone: Samples, residual: Samples) -> None:
        """Takes `tone`, which spans the stretch, out of everything by as much as `residual` has."""
        mixed, pairs = tone[self._pairs] * self._carrier, self._filled_pairs
        products = residual[pairs] * mixed[pairs].conj()
        total = (products[::2] + products[1::2]) @ self._trust
        amplitude = np.complex64(total / (2 * self._trust.sum() + 1e-9))
        self.span.stretch.samples -= amplitude * tone
        self._samples -= amplitude * mixed
        residual -= amplitude * mixed

    def remove_tones(self) -> bool:
        """Takes out the carriers that stand out of the residual; returns whether there were any.

        Only once the data are decided can these be told from lines in the signal's own spectrum.
        """
        stretch, pairs = self.span.stretch, self._filled_pairs
        unmixed = self._carrier[pairs].conj() * np.repeat(self._trust, 2).astype(np.float32)
        for count in range(_MAX_TONES):
            frequency = strongest_tone(self._residual[pairs] * unmixed)
            if frequency is None:
                return count > 0
            tone = phasor(frequency / 2 * np.arange(len(stretch.live))) * stretch.live
            self._remove_tone(tone, self._residual)
        return True

    def _measure_noise(self, interference: Reals) -> None:
        span, live = self.span, self._live[self._filled]
        # What the residual would be with the true gains and symbols, on average.
        errors = self._errors[self._filled] + self._uncertainty * self._seen
        self._expected_errors = errors = errors + self._doubts * self._strength
        excess = span.excess[self._rows][self._filled]
        for _ in range(3):  # The fixed point is the most likely noise.
            variances = span.noise + interference
            say = live / (variances * excess)
            change = (say @ (errors / variances) + 1e-9) / (say.sum() + 1e-9)
            span.noise = max(span.noise * change, _NOISE_FLOOR * self._power, 1e-12)
        # Static crashes, interference and lost tracking make stretches that deserve less trust.
        ratios = errors / (span.noise + interference)
        local = _smoothed(ratios, 16)
        excess[:] = np.maximum(np.where(local > 1.8, local, 1), ratios / 6)

    def _measure_margins(self) -> None:
        span, centre = self.span, round(self._modes.centre)
        outer, inner = slice(0, MARGIN // 2), slice(0, MARGIN)
        for reached, way in ((self.low == 0, 1), (self.high == span.size, -1)):
            if reached:
                rows = slice(centre, centre + self.high - self.low)
                heard = self._errors[self._filled][rows][::way][outer].mean() - span.noise
                expected = (self._strength + self._uncertainty)[rows][::way][outer].mean()
                share = min(max(heard / expected, 0), 100)
                span.unseen[::way][inner], span.factors[::way][inner] = share, np.sqrt(share)

    def relearn(self, settled: bool) -> None:
        """Updates the modes and the carrier for the next fit. `settled` is as in learn_modes."""
        span = self.span
        seen = self._snapshots()
        if seen is not None:
            span.modes = learn_modes(span.pulse, seen, span.noise, settled)
        if self._gains is not None:
            self._follow_carrier()

    def _snapshots(self) -> Snapshots | None:
        """None if too few symbols were heard to say anything of the channel."""
        span, count = self.span, self.high - self.low
        length = int(np.clip(0.05 / span.doppler, 32, 256)) if span.doppler else 96
        edges = np.append(np.arange(0, count, length), count)
        reach = min(REACH, span.waveform.length - 2)
        delays = 2 * self._centre + np.arange(-reach, reach + 1)
        own_rows = slice(self._lead, self._lead + count)
        trust = self._live[own_rows] / span.excess[self._rows][own_rows] ** 0.5
        trust[span.repetitive[self.symbols]] = 0
        means = span.means[self.symbols]
        energies = power(means) * trust
        sizes = np.add.reduceat(energies + span.doubts[self.symbols] * trust, edges[:-1])
        if sizes.sum() < 4:
            return None
        matched = self._matched[2 * self._lead - reach :]
        sums = _native.correlate_blocks(matched, means * trust, edges, len(delays))
        sums = sums.reshape(-1, len(delays)).astype(complex)
        if self._gains is not None:
            # The residual lacks what the modes explained, so put that back.
            middles = (edges[:-1] + edges[1:]) / 2 + self._modes.centre
            gains = self._gains_at(middles) * np.add.reduceat(energies, edges[:-1])[:, None]
            sums += gains @ self._modes.responses(span.pulse, delays)
        used = sizes > 0.02 * sizes.max()
        total = sizes[used].sum()
        errors = _native.correlate_blocks(power(matched), energies * trust, [0, count], len(delays))
        noise = np.maximum(errors.real / total, span.noise / 4) * used.sum() / total
        # Repeated known symbols have high side lobes, which go once the strong paths are fitted.
        floor = 0.15 if self._gains is None else 1e-5
        return Snapshots(delays, sums[used] / np.sqrt(sizes[used, None] * total), noise, floor)

    def _gains_at(self, rows: Reals) -> NDArray[np.complex128]:
        assert self._gains is not None
        knots = np.clip(rows / self._spacing, 0, len(self._gains) - 1.001)
        before, way = knots.astype(int), (knots % 1)[:, None]
        return self._gains[before] * (1 - way) + self._gains[before + 1] * way

    def _follow_carrier(self) -> None:
        """Takes the gains' mean turning, and in a long window its trend, for the carrier's."""
        assert self._gains is not None
        span = self.span
        turns = (self._gains[1:] * self._gains[:-1].conj()).sum(axis=1)
        rows = (np.arange(len(turns)) + 0.5) * self._spacing
        # Far from any symbol that it has seen, the smoother only coasts.
        sizes = np.abs(turns)
        weights = sizes / np.interp(rows, np.arange(len(self._seen)), self._uncertainty)
        weights = np.minimum(weights, np.median(weights) * 4 * sizes / (sizes.mean() + 1e-30))
        total = weights.sum()
        if not total > 0:
            return
        frequencies = np.angle(turns) / (2 * np.pi * self._spacing)
        times = rows + self._rows.start + self._filled.start - span.reference_row
        middle = weights @ times / total
        mean, spread = weights @ frequencies / total, weights @ (times - middle) ** 2 / total
        trend = (
            weights @ (frequencies * (times - middle)) / total / spread if spread > 400**2 else 0
        )
        span.frequency += float(mean - trend * middle)
        span.drift += float(trend)

    def horizon(self, start: int) -> int:
        """The first data symbol from `start` on whose channel is too uncertain to detect it."""
        vague = self._vague(1)
        vague[: max(start - self.low, 0)] = False
        return self.low + int(vague.argmax()) if vague.any() else self.high

    def rear_horizon(self, stop: int) -> int:
        """The same looking back: how far before `stop` the data can be detected."""
        vague = np.flatnonzero(self._vague(-1)[: stop - self.low])
        return self.low + (int(vague[-1]) + 1 if len(vague) else 0)

    def _vague(self, way: int) -> NDArray[np.bool_]:
        """The data that cannot be detected yet, going forwards (1) or backwards (-1)."""
        span, centre = self.span, round(self._modes.centre)
        own = slice(centre, centre + self.high - self.low)
        uncertainty, strength = self._uncertainty[own][::way], self._strength[own][::way]
        seen = span.means[self.symbols][::way] != 0
        if not seen.any():
            return seen
        usual = np.median(uncertainty[seen])
        vague = uncertainty > span.tolerance * self._power + 2 * usual
        # In a short gap between known symbols, wrong decisions are mended later. In a long one
        # they mislead all that follow, so it is crossed in small steps, and smaller in a fade.
        edges = np.flatnonzero(np.diff(seen, prepend=True, append=True)).reshape(-1, 2)
        for low, high in edges[np.diff(edges)[:, 0] > _BLIND_STEP]:
            if high == len(seen) or high - low > 2 * _BLIND_STEP:
                allowed = span.tolerance / 10 * strength[low:high] + 1.5 * usual
                vague[low:high] = uncertainty[low:high] > allowed
                vague[low + _BLIND_STEP : high] = True
        vague[: seen.argmax()] = False  # Nothing is gained by waiting for what lies behind.
        return vague[::way] & span.is_data[self.symbols]

    def detect(self, start: int, stop: int, particles: int) -> float:
        """Detects the data from `start` to `stop`; returns the mean square change in them."""
        span, alphabet = self.span, self.span.waveform.alphabet
        # The symbols that follow take part as Gaussians, and are not searched.
        end = min(stop + len(self._modes.profile), self.high)
        places = start + np.flatnonzero(span.searched[start:end])
        wanted = places[: np.searchsorted(places, min(stop, span.size - MARGIN))]
        data = span.is_data[wanted]
        if not data.any():
            return 0.0
        fixed, unseen = span.means[self.symbols].copy(), span.unseen[self.symbols].copy()
        fixed[places - self.low] = unseen[places - self.low] = 0
        level = span.level[self._rows][self._filled]
        weights = self._weights(span.noise + self._uncertainty + self._interference(unseen) * level)
        points = alphabet.points
        real = bool(np.all(np.abs(points.imag) < 1e-6))
        # The Gaussian's term is the same for all points of one size. Others it would bias.
        precision = (0.5 if real else 1.0) * (1 if np.ptp(np.abs(points)) < 1e-3 else 0.25)
        samples, taps = _native.make_causal(
            self._samples[2 * self._filled.start : 2 * self._filled.stop],
            weights,
            fixed,
            self._modes.shapes,
            self._spacing,
            self._gains,
            places - self.low,
            span.factors[places],
            real,
            precision,
        )
        taps = taps.reshape(len(places), -1)[: len(wanted)]
        means, llr = _search(
            alphabet, samples[: len(wanted)], taps, span.references[wanted], particles
        )
        if alphabet.differential:  # The search did not see what its first symbol stepped from.
            llr[0] = span.llr[wanted[0]]
        found, means = wanted[data], means[data] * span.factors[wanted[data]]
        change = float(power(means - span.means[found]).mean())
        span.means[found], span.llr[found], span.unseen[found] = means, llr[data], 0
        span.doubts[found] = np.maximum(_energies(points, means) - power(means), 0)
        span.repetitive[found] = _repetitive(means)
        return change

    def report(self, start: int, stop: int) -> None:
        """Records the channel of the symbols from `start` to `stop`, and recentres on it."""
        span, modes = self.span, self._modes
        reports = np.arange(-(-start // STRIDE), -(-stop // STRIDE))
        rows = reports * STRIDE - self.low + modes.centre
        gains = self._gains_at(rows)
        delays = 2 * self._centre + np.arange(-REACH, REACH + 1)
        span.responses[reports] = gains @ modes.responses(span.pulse, delays)
        span.centres[reports] = self._centre
        steps = self._gains_at(rows + 0.5) - self._gains_at(rows - 0.5)
        total = power(gains).sum() + 1e-30
        turning = (steps * gains.conj()).sum().imag / total / (2 * np.pi)
        squares = power(steps).sum() / total / (2 * np.pi) ** 2
        span.dopplers[reports] = np.sqrt(max(squares - turning**2, 0))
        frequency, drift = self._mixed_at
        times = reports * STRIDE + span.offset - span.reference_row
        span.frequencies[reports] = frequency + drift * times + turning
        own = slice(start - self.low + round(modes.centre), stop - self.low + round(modes.centre))
        live = self._live[self._filled][own]
        span.signal_powers[start:stop] = self._strength[own] * live
        span.noise_powers[start:stop] = self._expected_errors[own] * live
        span.centre = int(np.clip(round(modes.first + modes.centre), -span.slack, span.slack))


def _repetitive(symbols: Samples) -> NDArray[np.bool_]:
    """Whether each is in a run with a period that divides 8, as one byte over and over makes."""
    if len(symbols) < 32:
        return np.zeros(len(symbols), bool)
    turns = np.cumsum(symbols[8:] * symbols[:-8].conj())
    energies = np.cumsum(power(symbols), dtype=float)
    starts = np.abs(turns[23:] - turns[:-23]) > 0.85 * 23 / 31 * (energies[31:] - energies[:-31])
    return np.convolve(starts, np.ones(32)) > 0 if starts.any() else np.zeros(len(symbols), bool)


def _energies(points: Samples, means: Samples) -> Reals | float:
    """The energy of the points that `means` stand for."""
    sizes = power(points)
    if np.ptp(sizes) < 1e-3:
        return 1.0
    return np.maximum(sizes[power(means[:, None] - points).argmin(axis=1)], power(means))


def _search(
    alphabet: _native.Alphabet,
    samples: Samples,
    taps: Samples,
    known: NDArray[np.int8],
    particles: int,
) -> tuple[Samples, Reals]:
    """The survivor search through a known channel with noise of variance 1."""
    energies = power(taps[:: len(taps) // 64 + 1]).mean(axis=0)
    later = np.cumsum(energies[::-1])[::-1]
    # Survivors merge once they differ only in taps that are lost in the noise.
    depth = max(int(np.count_nonzero(later > 0.05)) - 1, 1 + alphabet.differential)
    tracking = _native.KnownTaps(np.sqrt(energies).tolist(), 1.0)
    config = _native.FilterConfig(alphabet, tracking, 1, particles, _LAG)
    engine = _native.make_equalizer(config, _native.SurvivorSearch(depth, False))
    results = _native.Results()
    results.diagnostics = False
    engine.process(results, samples, known, taps)
    engine.finish(results)
    means, llr = results.take(engine.shape)[:2]
    return means, llr.reshape(len(means), -1)
