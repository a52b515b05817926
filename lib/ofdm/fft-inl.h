// The FFT of a sequence in each lane.
#if defined(TURBOMIMO_OFDM_FFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_OFDM_FFT_INL_H
#undef TURBOMIMO_OFDM_FFT_INL_H
#else
#define TURBOMIMO_OFDM_FFT_INL_H
#endif

#include <map>

#include "complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// Decimation in frequency, two halvings at a time. The output is in bit-reversed order, which costs
// nothing here: every caller picks bins from it. A library's FFT would need passes of its own over
// the batch to cut, turn and pick.
class Fft {
 public:
  // This thread's transform of a length that is a power of two.
  static const Fft& of(size_t length) {
    thread_local std::map<size_t, Fft> known;
    return known.try_emplace(length, length).first->second;
  }

  explicit Fft(size_t length) : length_(length), roots_(length), places_(length) {
    for (size_t k = 0; k < length; ++k) {
      roots_[k] = Sample(std::polar(1.0, -2 * kPi * static_cast<double>(k) / length));
      places_[k] = places_[k / 2] / 2 + k % 2 * (length / 2);
    }
  }

  HWY_NOINLINE void run(C* values) const {
    const C* const end = values + length_;
    size_t span = length_;
    for (size_t stride = 1; span >= 4; span /= 4, stride *= 4) {
      const size_t quarter = span / 4;
      for (C* x = values; x < end; x += span) butterfly<false>(x, quarter, {}, {}, {});
      for (size_t n = 1; n < quarter; ++n) {
        const Sample* root = roots_.data();
        const Sample once = root[n * stride], twice = root[2 * n * stride],
                     thrice = root[3 * n * stride];
        for (C* x = values; x < end; x += span)
          butterfly<true>(x + n, quarter, once, twice, thrice);
      }
    }
    for (C* x = values; span == 2 && x < end; x += 2) {
      const C a = x[0], b = x[1];
      x[0] = plus(a, b), x[1] = minus(a, b);
    }
  }

  // Where `run` puts bin k, which may be negative.
  HWY_INLINE uint32_t place(int k) const { return places_[k & (length_ - 1)]; }

 private:
  template <bool Turns>
  static HWY_INLINE void butterfly(C* x, size_t quarter, Sample once, Sample twice, Sample thrice) {
    const auto turned = [](C value, Sample root)
                            HWY_ATTR { return Turns ? times(value, splat(root)) : value; };
    const C a = x[0], b = x[quarter], c = x[2 * quarter], d = x[3 * quarter];
    const C even = plus(a, c), odd = plus(b, d), rest = minus(a, c), other = minus(b, d);
    x[0] = plus(even, odd);
    x[quarter] = turned(minus(even, odd), twice);
    x[2 * quarter] = turned({rest.re + other.im, rest.im - other.re}, once);
    x[3 * quarter] = turned({rest.re - other.im, rest.im + other.re}, thrice);
  }

  size_t length_;
  std::vector<Sample> roots_;
  std::vector<uint32_t> places_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
