// Demodulates the symbols behind the known ones, and learns from them once they are decoded.
#include "preamble.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "header.cc"
#include <hwy/foreach_target.h>

#include <optional>

#include "echoes-inl.h"
#include "noise-inl.h"
#include "preamble-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

// Above this signal-to-noise ratio a header decodes without a smoothed channel estimate.
constexpr float kAmpleSnr = 30;

class Listener : public Opening {
 public:
  Listener(const Preamble& preamble, const Stream& stream, const Symbols& symbols,
           const Locks& locks)
      : Opening(preamble, stream, symbols, locks),
        later(symbols.size() - 2),
        matched(later * carriers),
        preamble_(preamble),
        response_(width),
        smooth_(width),
        sums_(later) {}

  void hear(const Sample* pilots) {
    transform(preamble_.timing.carriers);
    const V trust = splat(1.f) / (splat(1.f) + estimate());
    const V least = Min(mean_power(&spectra[0]), mean_power(&spectra[width]));
    for (size_t s = 0; s < later; ++s) {
      const C* spectrum = &spectra[(2 + s) * width];
      const V weight = trust * pulse_weights(mean_power(spectrum), least);
      C* own = &matched[s * carriers];
      for (size_t k = 0; k < carriers; ++k) {
        C sum = zeros();
        for (size_t i = k; i < width; i += carriers) {
          sum = plus(sum, times_conjugate(spectrum[i], response_[i]));
        }
        own[k] = scaled(sum, weight);
      }
      sums_[s] = zeros();
      for (const size_t k : preamble_.pilots) {
        sums_[s] = plus(sums_[s], times_conjugate(own[k], splat(*pilots++)));
      }
    }
    const V offset = follow_turn(sums_.data(), 2, true);
    for (size_t s = 0; s < later; ++s) {
      turn_all(&matched[s * carriers], carriers,
               phasor(offset * splat(static_cast<float>(-2 * kPi) * time(2 + s))));
    }
  }

  const size_t later;
  const Table matched;

 private:
  V mean_power(const C* values) const {
    return energy(values, width) * splat(1 / static_cast<float>(width));
  }

  static V pulse_weights(V powers, V least) {
    PerLane each(powers);
    const PerLane floor(least);
    for (size_t lane = 0; lane < kLanes; ++lane) each[lane] = pulse_weight(each[lane], floor[lane]);
    return each.vector();
  }

  // Finds the response, and returns the variance of its error.
  V estimate() {
    for (size_t i = 0; i < width; ++i) {
      const C known = splat(preamble_.known[i % carriers] / 2.f);
      response_[i] = times_conjugate(plus(spectra[i], spectra[width + i]), known);
    }
    const V error = splat(0.5f);
    const Mask weak = mean_power(response_.data()) < splat(kAmpleSnr);
    if (AllFalse(kFloats, weak)) return error;
    if (!smoother_) smoother_.emplace(preamble_.smoothing);
    const V left = smoother_->run(response_.data(), antennas, error, smooth_.data());
    for (size_t i = 0; i < width; ++i) response_[i] = chosen(weak, smooth_[i], response_[i]);
    return IfThenElse(weak, left, error);
  }

  const Preamble& preamble_;
  const Table response_, smooth_, sums_;
  std::optional<Smoother> smoother_;
};

}  // namespace

void hear_headers(const Preamble& preamble, const Stream& stream, const Symbols& symbols,
                  const Locks& locks, const Sample* pilots, Sample* matched) {
  Listener listener(preamble, stream, symbols, locks);
  listener.for_each_group([&]() HWY_ATTR {
    listener.hear(pilots);
    listener.matched.write(listener.group, matched, listener.later * listener.carriers);
  });
}

void retrain_on_headers(const Preamble& preamble, const Stream& stream, const Symbols& symbols,
                        const Locks& locks, const Sample* sent) {
  Opening opening(preamble, stream, symbols, locks);
  const size_t count = symbols.size(), antennas = opening.antennas, carriers = opening.carriers;
  const size_t width = opening.width, entries = antennas * antennas;
  const Table known(count * carriers), total(width), sums(count), rest(entries), before(entries);
  const Table& spectra = opening.spectra;
  const Whitening whitening(antennas);
  for (size_t i = 0; i < 2 * carriers; ++i) known[i] = splat(preamble.known[i % carriers]);
  opening.for_each_group([&]() HWY_ATTR {
    known.read(opening.group, sent, (count - 2) * carriers, 2 * carriers);
    opening.transform(preamble.timing.carriers);
    std::fill_n(total.data(), width, zeros());
    std::fill_n(sums.data(), count, zeros());
    for (size_t row = 0; row < count * antennas; ++row) {
      C *spectrum = &spectra[row * carriers], *sum = &total[row % antennas * carriers];
      const C* symbol = &known[row / antennas * carriers];
      for (size_t k = 0; k < carriers; ++k) {
        spectrum[k] = times_conjugate(spectrum[k], symbol[k]);
        sum[k] = plus(sum[k], spectrum[k]);
      }
    }
    // Each symbol and antenna keeps its own phase, so that no oscillator passes for noise.
    for (size_t row = 0; row < count * antennas; ++row) {
      C* spectrum = &spectra[row * carriers];
      const C matched = inner(spectrum, &total[row % antennas * carriers], carriers);
      sums[row / antennas] = plus(sums[row / antennas], matched);
      turn_all(spectrum, carriers, conjugate(direction(matched)));
    }
    opening.follow_turn(sums.data(), 0, false);
    whitening.find(spectra.data(), count, carriers, rest.data());
    std::copy_n(opening.whitener.data(), entries, before.data());
    mix(rest.data(), antennas, before.data(), antennas, opening.whitener.data());
  });
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(hear_headers,
                   (const Preamble& preamble, const Stream& stream, const Symbols& symbols,
                    const Locks& locks, const Sample* pilots, Sample* matched),
                   (preamble, stream, symbols, locks, pilots, matched))
TURBOMIMO_DISPATCH(retrain_on_headers,
                   (const Preamble& preamble, const Stream& stream, const Symbols& symbols,
                    const Locks& locks, const Sample* sent),
                   (preamble, stream, symbols, locks, sent))
#endif
