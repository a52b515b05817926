// From a window of samples in each lane to its spectrum.
#if defined(TURBOMIMO_OFDM_WINDOWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_OFDM_WINDOWS_INL_H
#undef TURBOMIMO_OFDM_WINDOWS_INL_H
#else
#define TURBOMIMO_OFDM_WINDOWS_INL_H
#endif

#include <hwy/cache_control.h>

#include "fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// Where each lane's window lies, and the turn exp(j (phase + rate n)) that its samples get.
struct Cut {
  // The turn has `rate` since `origin`, and a further `wobble` about the middle of the window.
  void set(size_t lane, int64_t first, size_t length, int64_t origin, double rate,
           double wobble = 0) {
    const double middle = static_cast<double>(length - 1) / 2;
    const double turns = (rate * static_cast<double>(first - origin) - wobble * middle) / (2 * kPi);
    starts[lane] = first;
    phases[lane] = static_cast<float>(2 * kPi * (turns - std::floor(turns)));
    rates[lane] = static_cast<float>(rate + wobble);
  }

  int64_t starts[kLanes];
  float phases[kLanes], rates[kLanes];
};

class Transformer {
 public:
  Transformer(const Stream& stream, size_t length, float gain)
      : stream_(stream),
        length_(length),
        gain_(gain),
        fft_(Fft::of(length)),
        samples_(stream.antennas * length),
        ramp_(length),
        bins_(length) {}

  HWY_NOINLINE void cut(const Cut& cut) const {
    for (size_t a = 0; a < stream_.antennas; ++a) {
      samples_.read([&](size_t lane) { return stream_.row(a) + cut.starts[lane]; }, length_,
                    a * length_);
    }
    C* ramp = ramp_.data();
    ramp[0] = phasor(LoadU(kFloats, cut.phases));
    for (size_t done = 1; done < length_; done *= 2) {
      const C step = phasor(LoadU(kFloats, cut.rates) * splat(static_cast<float>(done)));
      for (size_t n = 0; n < done; ++n) ramp[done + n] = times(ramp[n], step);
    }
  }

  // Transforms the sum of the antennas' windows under these weights: one row of a whitener.
  HWY_NOINLINE void transform(const C* weights) const {
    const size_t length = length_;
    const C *samples = samples_.data(), *ramp = ramp_.data();
    C* HWY_RESTRICT bins = bins_.data();
    size_t last = stream_.antennas - 1;
    while (last && is_zero(weights[last])) --last;
    bool begun = false;
    for (size_t a = 0; a <= last; ++a, samples += length) {
      if (a < last && is_zero(weights[a])) continue;
      const C weight = scaled(weights[a], splat(gain_));
      for (size_t n = 0; n < length; ++n) {
        const C term = times(samples[n], weight), sum = begun ? plus(bins[n], term) : term;
        bins[n] = a < last ? sum : times({clip(sum.re, kLargest), clip(sum.im, kLargest)}, ramp[n]);
      }
      begun = true;
    }
    fft_.run(bins);
  }

  // Copies some bins of the last transform, `stride` apart.
  HWY_INLINE void pick(const int* carriers, size_t count, C* output, size_t stride = 1) const {
    const C* bins = bins_.data();
    for (size_t i = 0; i < count; ++i) output[i * stride] = bins[fft_.place(carriers[i])];
  }

  HWY_INLINE void prefetch(size_t antenna, int64_t first) const {
    const Sample* samples = stream_.row(antenna) + first;
    for (size_t n = 0; n < length_; n += 64 / sizeof(Sample)) hwy::Prefetch(samples + n);
  }

 private:
  // A whitened sample is held to 120 dB over the noise, so that no later square overflows.
  static constexpr float kLargest = 1e6f;

  const Stream stream_;
  const size_t length_;
  const float gain_;
  const Fft& fft_;
  const Table samples_, ramp_, bins_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
