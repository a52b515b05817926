// The first symbols of a burst in each lane: what the steps of preamble.h share.
#if defined(TURBOMIMO_OFDM_PREAMBLE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_OFDM_PREAMBLE_INL_H
#undef TURBOMIMO_OFDM_PREAMBLE_INL_H
#else
#define TURBOMIMO_OFDM_PREAMBLE_INL_H
#endif

#include "preamble.h"
#include "windows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// Walks over the bursts, a vector of them at a time.
class Opening {
 public:
  Opening(const Preamble& preamble, const Stream& stream, const Symbols& symbols,
          const Locks& locks)
      : antennas(stream.antennas),
        carriers(preamble.known.size()),
        length(preamble.timing.costs.size()),
        width(antennas * carriers),
        whitener(antennas * antennas),
        spectra(symbols.size() * antennas * preamble.reached.size()),
        stream_(stream),
        symbols_(symbols),
        locks_(locks),
        transformer_(stream, length, std::sqrt(static_cast<float>(carriers)) / length) {}

  template <class Visit>
  HWY_INLINE void for_each_group(Visit visit) {
    for (group = {0, locks_.bursts}; group.first < locks_.bursts; group.first += kLanes) {
      for (size_t lane = 0; lane < kLanes; ++lane) {
        starts[lane] = locks_.starts[group[lane]];
        frequencies[lane] = locks_.frequencies[group[lane]];
      }
      whitener.read(group, locks_.whiteners, antennas * antennas);
      visit();
      group.write(starts, locks_.starts);
      group.write(frequencies, locks_.frequencies);
      whitener.write(group, locks_.whiteners, antennas * antennas);
    }
  }

  void forget_noise() const {
    std::fill_n(whitener.data(), antennas * antennas, zeros());
    for (size_t a = 0; a < antennas; ++a) whitener[a * antennas + a].re = splat(1.f);
  }

  // Fills `spectra` as [symbols, antennas, picked]. A window that reaches past the stream is moved
  // inside.
  HWY_NOINLINE void transform(const std::vector<int>& picked) const {
    C* output = spectra.data();
    for (const int window : symbols_) {
      Cut cut;
      for (size_t lane = 0; lane < kLanes; ++lane) {
        const int64_t first =
            std::clamp<int64_t>(starts[lane] + window, 0, stream_.length - length);
        cut.set(lane, first, length, starts[lane], -2 * kPi * frequencies[lane] / length);
      }
      transformer_.cut(cut);
      for (size_t a = 0; a < antennas; ++a, output += picked.size()) {
        transformer_.transform(&whitener[a * antennas]);
        transformer_.pick(picked.data(), picked.size(), output);
      }
    }
  }

  // In FFT lengths since the known symbols.
  float time(size_t symbol) const {
    return static_cast<float>(2 * symbols_[symbol] - symbols_[0] - symbols_[1]) / (2 * length);
  }

  // Finds the likeliest steady turn of `sums`, one for each symbol from `first` on, and adds it to
  // the frequencies. If `anchored`, the phase is known to be zero at time zero.
  HWY_NOINLINE V follow_turn(const C* sums, size_t first, bool anchored) {
    const size_t count = symbols_.size() - first;
    for (size_t o = undo_.size() / count; o < kOffsets; ++o) {
      for (size_t s = first; s < symbols_.size(); ++s) {
        undo_.push_back(std::polar(1.f, static_cast<float>(-2 * kPi) * time(s) * offset(o)));
      }
    }
    PerLane scores[kOffsets], found;
    for (size_t o = 0; o < kOffsets; ++o) {
      C sum = zeros();
      for (size_t s = 0; s < count; ++s)
        sum = plus(sum, times(sums[s], splat(undo_[o * count + s])));
      scores[o] = PerLane(anchored ? sum.re : magnitude(sum));
    }
    for (size_t lane = 0; lane < kLanes; ++lane) {
      const auto lower = [=](const PerLane& a, const PerLane& b) { return a[lane] < b[lane]; };
      const size_t highest = std::max_element(scores, scores + kOffsets, lower) - scores;
      // A parabola through the best three points.
      const size_t best = std::clamp<size_t>(highest, 1, kOffsets - 2);
      const float left = scores[best - 1][lane], right = scores[best + 1][lane];
      const float bend = std::max(2 * (2 * scores[best][lane] - left - right), 1e-20f);
      found[lane] = offset(best + std::clamp((right - left) / bend, -1.f, 1.f));
      frequencies[lane] += found[lane];
    }
    return found.vector();
  }

  const size_t antennas, carriers, length, width;
  Group group{};
  int64_t starts[kLanes] = {};
  double frequencies[kLanes] = {};
  const Table whitener, spectra;

 private:
  // The lock may be off by a tenth of a subcarrier.
  static constexpr size_t kOffsets = 65;
  static float offset(float index) { return 0.2f * (index / (kOffsets - 1) - 0.5f); }

  const Stream& stream_;
  const Symbols& symbols_;
  const Locks& locks_;
  const Transformer transformer_;
  std::vector<Sample> undo_;  // [offsets, symbols], made at the first turn
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
