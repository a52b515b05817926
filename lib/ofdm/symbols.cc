// From a burst's samples to its subcarriers, and from those to delays.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "symbols.cc"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>

#include "fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

// A whitened sample is held to 120 dB over the noise, so that no later square overflows.
constexpr float kLargestWhitened = 1e6f;

HWY_INLINE C phasor(V angle) { return {Cos(kFloats, angle), Sin(kFloats, angle)}; }

HWY_INLINE V held(V value) {
  return Min(Max(value, splat(-kLargestWhitened)), splat(kLargestWhitened));
}

// The windows from `first` on, one in each lane. Spare lanes repeat the last window.
struct WindowLanes {
  WindowLanes(const Windows& windows, size_t first, size_t& burst) {
    const double middle = static_cast<double>(windows.length - 1) / 2;
    for (size_t lane = 0; lane < kLanes; ++lane) {
      const size_t window = std::min(first + lane, windows.count - 1);
      while (windows.edges[burst + 1] <= static_cast<int64_t>(window)) ++burst;
      const double rate = windows.rates[burst],
                   wobble = windows.wobble ? windows.wobble[window] : 0;
      const double time = static_cast<double>(windows.first[window] - windows.origins[burst]);
      const double turns = (rate * time - wobble * middle) / (2 * kPi);
      bursts[lane] = burst;
      starts[lane] = windows.first[window];
      phases[lane] = static_cast<float>(2 * kPi * (turns - std::floor(turns)));
      rates[lane] = static_cast<float>(rate + wobble);
    }
  }

  size_t bursts[kLanes];
  int64_t starts[kLanes];
  float phases[kLanes], rates[kLanes];
};

// exp(j (phase + rate n))
void fill_ramp(C* ramp, size_t length, V phase, V rate) {
  ramp[0] = phasor(phase);
  for (size_t done = 1; done < length; done *= 2) {
    const C step = phasor(rate * splat(static_cast<float>(done)));
    for (size_t n = 0; n < done; ++n) ramp[done + n] = times(ramp[n], step);
  }
}

// One row of the whitener times the antennas' samples, [antennas, length], and times the ramp.
void whiten_and_turn(const C* weights, float gain, const C* samples, size_t antennas, const C* ramp,
                     size_t length, C* HWY_RESTRICT output) {
  size_t last = antennas - 1;
  const auto is_zero = [](C weight) HWY_ATTR {
    return AllTrue(kFloats, Abs(weight.re) + Abs(weight.im) == zero());
  };
  while (last && is_zero(weights[last])) --last;
  bool begun = false;
  for (size_t b = 0; b <= last; ++b, samples += length) {
    if (b < last && is_zero(weights[b])) continue;
    const C weight = scaled(weights[b], splat(gain));
    for (size_t n = 0; n < length; ++n) {
      const C term = times(samples[n], weight), sum = begun ? plus(output[n], term) : term;
      output[n] = b < last ? sum : times({held(sum.re), held(sum.im)}, ramp[n]);
    }
    begun = true;
  }
}

void prefetch(const Sample* row, const Windows& windows, size_t first) {
  for (size_t window = first; window < std::min(first + kLanes, windows.count); ++window) {
    const Sample* samples = row + windows.first[window];
    for (size_t n = 0; n < windows.length; n += 64 / sizeof(Sample)) hwy::Prefetch(samples + n);
  }
}

}  // namespace

void transform_windows(const Stream& stream, const Windows& windows, const Picks& picks) {
  const size_t antennas = stream.antennas, length = windows.length, entries = antennas * antennas;
  const size_t together = picks.together * antennas, apart = picks.apart * antennas;
  const Fft& fft = Fft::of(length);
  const Table samples(antennas * length), whitener(entries), ramp(length), bins(length);
  const Table snapshots(together), spectra(apart);
  for (size_t first = 0, burst = 0; first < windows.count; first += kLanes) {
    const WindowLanes lanes(windows, first, burst);
    whitener.read([&](size_t lane) { return windows.whiteners + lanes.bursts[lane] * entries; },
                  entries);
    for (size_t a = 0; a < antennas; ++a) {
      samples.read([&](size_t lane) { return stream.row(a) + lanes.starts[lane]; }, length,
                   a * length);
    }
    fill_ramp(ramp.data(), length, LoadU(kFloats, lanes.phases), LoadU(kFloats, lanes.rates));
    for (size_t a = 0; a < antennas; ++a) {
      prefetch(stream.row(a), windows, first + kLanes);
      whiten_and_turn(&whitener[a * antennas], windows.gain, samples.data(), antennas, ramp.data(),
                      length, bins.data());
      fft.run(bins.data());
      const int* carrier = picks.carriers;
      for (size_t i = a; i < together; i += antennas) snapshots[i] = bins[fft.place(*carrier++)];
      for (size_t i = 0; i < picks.apart; ++i) {
        spectra[a * picks.apart + i] = bins[fft.place(*carrier++)];
      }
    }
    snapshots.write(rows_from(first, picks.snapshots, windows.count, together), together);
    spectra.write(rows_from(first, picks.spectra, windows.count, apart), apart);
  }
}

void turn_snapshots(const Snapshots& y, const int* carriers, const Sample* turns,
                    const float* slopes) {
  const size_t width = y.carriers * y.antennas;
  Split numbers(width), ramp(width), step(width), own(width);
  for (size_t i = 0; i < width; ++i)
    numbers.real()[i] = static_cast<float>(carriers[i / y.antennas]);
  const auto fill = [&](Split& values, float slope) HWY_ATTR {
    for (size_t i = 0; i < width; i += kLanes)
      values.store(i, phasor(numbers.load(i).re * splat(slope)));
  };
  float reached = HUGE_VALF, rise = 0;
  for (size_t s = 0; s < y.symbols; ++s, turns += y.antennas) {
    // Within a burst the slope rises steadily, so one product gives the next symbol's ramp.
    if (!(std::abs(slopes[s] - reached) < 2e-6f) || s % 64 == 0) {
      reached = slopes[s];
      rise = s + 1 < y.symbols ? slopes[s + 1] - reached : 0;
      fill(ramp, reached);
      fill(step, rise);
    }
    reached += rise;
    const bool shared = std::equal(turns + 1, turns + y.antennas, turns);
    for (size_t i = 0; i < width && !shared; ++i) own.set(i, turns[i % y.antennas]);
    Sample* values = y.values + s * width;
    size_t i = 0;
    for (; i + kLanes <= width; i += kLanes) {
      const C factor = times(ramp.load(i), shared ? splat(turns[0]) : own.load(i));
      store(times(load(values + i), factor), values + i);
    }
    for (; i < width; ++i) values[i] *= ramp.at(i) * (shared ? turns[0] : own.at(i));
    for (i = 0; i < width; i += kLanes) ramp.store(i, times(ramp.load(i), step.load(i)));
  }
}

void delay_profiles(const Responses& responses, size_t points, float* output) {
  const size_t bursts = responses.bursts, count = responses.count, width = responses.links * count;
  const Fft& fft = Fft::of(points);
  const Table values(width), bins(points);
  const Vectors total(points);
  const V scale = splat(1 / static_cast<float>(count * width));
  for (size_t first = 0; first < bursts; first += kLanes) {
    values.read(rows_from(first, responses.values, bursts, width), width);
    for (size_t link = 0; link < width; link += count) {
      std::fill_n(bins.data(), points, zeros());
      for (size_t i = 0; i < count; ++i)
        bins[responses.carriers[i] & (points - 1)] = values[link + i];
      fft.run(bins.data());
      // The inverse transform is the forward one, read backwards.
      for (size_t n = 0; n < points; ++n) {
        const V before = link ? total[n] : zero();
        total[n] = MulAdd(power(bins[fft.place(-static_cast<int>(n))]), scale, before);
      }
    }
    float* rows[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane)
      rows[lane] = rows_from(first, output, bursts, points)(lane);
    lanes_to_rows(total.data(), points, rows);
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(transform_windows,
                   (const Stream& stream, const Windows& windows, const Picks& picks),
                   (stream, windows, picks))
TURBOMIMO_DISPATCH(turn_snapshots,
                   (const Snapshots& y, const int* carriers, const Sample* turns,
                    const float* slopes),
                   (y, carriers, turns, slopes))
TURBOMIMO_DISPATCH(delay_profiles, (const Responses& responses, size_t points, float* out),
                   (responses, points, out))
#endif
