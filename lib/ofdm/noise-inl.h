// The noise as a covariance between antennas, with a burst in each lane. See estimation.py.
#if defined(TURBOMIMO_OFDM_NOISE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_OFDM_NOISE_INL_H
#undef TURBOMIMO_OFDM_NOISE_INL_H
#else
#define TURBOMIMO_OFDM_NOISE_INL_H
#endif

#include "triangle-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// output = matrix values, both [antennas, count].
inline void mix(const C* matrix, size_t antennas, const C* values, size_t count, C* output) {
  std::fill_n(output, antennas * count, zeros());
  for (size_t a = 0; a < antennas; ++a, output += count) {
    for (size_t b = 0; b < antennas; ++b) {
      const C weight = *matrix++;
      if (is_zero(weight)) continue;
      for (size_t n = 0; n < count; ++n) {
        output[n] = plus(output[n], times(values[b * count + n], weight));
      }
    }
  }
}

class Whitening {
 public:
  explicit Whitening(size_t antennas)
      : antennas_(antennas),
        scatter_(antennas * antennas),
        means_(antennas),
        rests_(antennas),
        column_(antennas),
        signals_(antennas),
        variances_(antennas),
        factor_(antennas) {}

  // Finds the whitener [antennas, antennas] of `values`, [repeats, antennas, count]. Returns -log
  // det of their correlation matrix, or zero and a diagonal whitener if they may be independent.
  HWY_NOINLINE V find(const C* values, size_t repeats, size_t count, C* whitener) const {
    const size_t size = antennas_;
    const float draws = static_cast<float>(std::max<size_t>(repeats - 1, 1) * count);
    measure(values, repeats, count);
    V dependence = zero();
    factor_.factorise([&](size_t a, size_t b)
                          HWY_ATTR { return scaled(scatter_[a * size + b], splat(1 / draws)); },
                      [&](size_t a, V rest) HWY_ATTR {
                        const V noise = scatter_[a * size + a].re * splat(1 / draws);
                        const V signal = signals_[a] * splat(1 / static_cast<float>(count));
                        const V least = MulAdd(signal + noise, splat(kLeastNoise), splat(1e-35f));
                        const V pivot = Max(rest, zero()) + least;
                        variances_[a] = noise + least;
                        dependence += log_ratio(variances_[a], pivot);
                        return pivot;
                      });

    // Between independent antennas, draws * dependence is Gamma(pairs) (Bartlett's test).
    const float pairs = static_cast<float>(size * (size - 1)) / 2;
    const Mask apart = dependence * splat(draws - static_cast<float>(size) / 2) <
                       splat(pairs + 4 * std::sqrt(pairs) + 6);
    for (size_t b = 0; b < size; ++b) {
      std::fill_n(column_.data(), size, zeros());
      column_[b].re = splat(1.f);
      factor_.substitute(column_.data());
      for (size_t a = 0; a < size; ++a) {
        const C alone{a == b ? splat(1.f) / Sqrt(variances_[a]) : zero(), zero()};
        whitener[a * size + b] = chosen(apart, alone, column_[a]);
      }
    }
    return IfThenZeroElse(apart, dependence);
  }

 private:
  // Noise is taken to be at least this share of the signal, so that a clean input stays finite.
  static constexpr float kLeastNoise = 1e-5f;

  // The noise is what differs between repeats, or all of it if there is only one.
  HWY_INLINE void measure(const C* values, size_t repeats, size_t count) const {
    const size_t size = antennas_;
    const V share = splat(repeats > 1 ? 1 / static_cast<float>(repeats) : 0);
    C *scatter = scatter_.data(), *means = means_.data(), *rests = rests_.data();
    std::fill_n(scatter, size * size, zeros());
    std::fill_n(signals_.data(), size, zero());
    for (const C* end = values + count; values != end; ++values) {
      for (size_t a = 0; a < size; ++a) {
        C sum = zeros();
        for (size_t r = 0; r < repeats; ++r) sum = plus(sum, values[(r * size + a) * count]);
        means[a] = scaled(sum, share);
        signals_[a] += power(means[a]);
      }
      for (size_t r = 0; r < repeats; ++r) {
        for (size_t a = 0; a < size; ++a) {
          const C rest = rests[a] = minus(values[(r * size + a) * count], means[a]);
          C* row = scatter + a * size;
          for (size_t b = 0; b <= a; ++b) row[b] = plus(row[b], times_conjugate(rest, rests[b]));
        }
      }
    }
  }

  const size_t antennas_;
  const Table scatter_, means_, rests_, column_;
  const Vectors signals_, variances_;
  const Triangle factor_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
