// From a burst's samples to its subcarriers.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "symbols.cc"
#include <hwy/foreach_target.h>

#include "windows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

void transform_windows(const Stream& stream, const Windows& windows, const Picks& picks) {
  const size_t antennas = stream.antennas, entries = antennas * antennas;
  const size_t together = picks.together * antennas, apart = picks.apart * antennas;
  const Transformer transformer(stream, windows.length, windows.gain);
  const Table whitener(entries), snapshots(together), spectra(apart);
  size_t burst = 0;
  for (Group group{0, windows.count}; group.first < windows.count; group.first += kLanes) {
    Cut cut;
    const Sample* whiteners[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) {
      const size_t window = group[lane];
      while (windows.edges[burst + 1] <= static_cast<int64_t>(window)) ++burst;
      cut.set(lane, windows.first[window], windows.length, windows.origins[burst],
              windows.rates[burst], windows.wobble ? windows.wobble[window] : 0);
      whiteners[lane] = windows.whiteners + burst * entries;
    }
    whitener.read([&](size_t lane) { return whiteners[lane]; }, entries);
    transformer.cut(cut);
    for (size_t a = 0; a < antennas; ++a) {
      for (size_t next = kLanes; next < 2 * kLanes; ++next) {
        transformer.prefetch(a, windows.first[group[next]]);
      }
      transformer.transform(&whitener[a * antennas]);
      transformer.pick(picks.carriers, picks.together, &snapshots[a], antennas);
      transformer.pick(picks.carriers + picks.together, picks.apart, &spectra[a * picks.apart]);
    }
    snapshots.write(group, picks.snapshots, together);
    spectra.write(group, picks.spectra, apart);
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
#endif
