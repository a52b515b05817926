// The channel seen as echoes, with a burst in each lane. See estimation.py.
#if defined(TURBOMIMO_OFDM_ECHOES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_OFDM_ECHOES_INL_H
#undef TURBOMIMO_OFDM_ECHOES_INL_H
#else
#define TURBOMIMO_OFDM_ECHOES_INL_H
#endif

#include "estimation.h"
#include "fft-inl.h"
#include "triangle-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// The links' mean power at `points` delays that divide one FFT length evenly.
class DelayProfile {
 public:
  explicit DelayProfile(size_t points)
      : points_(points), fft_(Fft::of(points)), bins_(points), powers_(points) {}

  // response(link, i) is on carriers[i].
  template <class Response>
  HWY_INLINE V* find(const std::vector<int>& carriers, size_t links, Response response) const {
    const size_t count = carriers.size(), points = points_;
    const V scale = splat(1 / static_cast<float>(count * count * links));
    C* bins = bins_.data();
    V* powers = powers_.data();
    for (size_t link = 0; link < links; ++link) {
      std::fill_n(bins, points, zeros());
      for (size_t i = 0; i < count; ++i) bins[carriers[i] & (points - 1)] = response(link, i);
      fft_.run(bins);
      // The inverse transform is the forward one, read backwards.
      for (size_t n = 0; n < points; ++n) {
        const C echo = bins[fft_.place(-static_cast<int>(n))];
        powers[n] = MulAdd(power(echo), scale, link ? powers[n] : zero());
      }
    }
    return powers;
  }

 private:
  const size_t points_;
  const Fft& fft_;
  const Table bins_;
  const Vectors powers_;
};

// The upper median of values that are not negative. Such floats are in the order of their bits.
inline V median(const V* values, size_t count) {
  auto found = Zero(kIntegers);
  for (int bit = 30; bit >= 0; --bit) {
    const auto trial = found + Set(kIntegers, 1 << bit);
    auto below = Zero(kIntegers);
    for (size_t i = 0; i < count; ++i) {
      below -= VecFromMask(kIntegers, BitCast(kIntegers, values[i]) < trial);
    }
    found = IfThenElse(below > Set(kIntegers, static_cast<int>(count / 2)), found, trial);
  }
  return BitCast(kFloats, found);
}

class WindowTimer {
 public:
  explicit WindowTimer(const Timing& timing) : timing_(timing), profile_(timing.costs.size()) {}

  // How much later the window should lie, within half an FFT length of `likely`, given a response
  // as [links, carriers].
  HWY_NOINLINE PerLane shifts(const C* response, size_t links, int likely) const {
    const size_t length = timing_.costs.size(), count = timing_.carriers.size();
    V* echoes = profile_.find(timing_.carriers, links, [&](size_t link, size_t i) HWY_ATTR {
      return scaled(response[link * count + i], splat(timing_.taper[i]));
    });
    const V floor = median(echoes, length) * splat(2.f);
    for (size_t d = 0; d < length; ++d) echoes[d] = Max(echoes[d] - floor, zero());
    V least = splat(HUGE_VALF), best = zero();
    for (size_t first = 0; first < length; first += kTogether) {
      V costs[kTogether];
      std::fill_n(costs, kTogether, zero());
      for (size_t d = 0; d < length; ++d) {
        for (size_t i = 0; i < kTogether; ++i) {
          costs[i] =
              MulAdd(echoes[d], splat(timing_.costs[(d - first - i) & (length - 1)]), costs[i]);
        }
      }
      for (size_t i = 0; i < kTogether; ++i) {
        const int half = static_cast<int>(length / 2);
        const int shift =
            static_cast<int>((first + i - likely + half) & (length - 1)) + likely - half;
        best = IfThenElse(costs[i] < least, splat(static_cast<float>(shift)), best);
        least = Min(least, costs[i]);
      }
    }
    return PerLane(best);
  }

 private:
  static constexpr size_t kTogether = 4;  // sums, so that none waits for itself

  const Timing& timing_;
  const DelayProfile profile_;
};

// The Wiener filter across subcarriers, under each burst's own delay profile.
class Smoother {
 public:
  explicit Smoother(const Smoothing& plan)
      : plan_(plan),
        points_(plan.doubt.size()),
        fft_(Fft::of(points_)),
        profile_(points_),
        by_spacing_(points_),
        solution_(plan.measured),
        factor_(plan.measured) {}

  // From [links, measured] to [links, carriers]. Returns the variance of the error that is left.
  HWY_NOINLINE V run(const C* response, size_t links, V noise_var, C* smooth) const {
    const size_t size = plan_.measured, total = plan_.carriers.size();
    const V kept = find_correlation(response, links, noise_var);
    const V noise = Max(noise_var, correlation(0, 0).re * splat(kLeastNoise));
    factor_.factorise([&](size_t i, size_t j) HWY_ATTR { return correlation(i, j); },
                      [&](size_t, V rest) HWY_ATTR { return Max(rest, zero()) + noise; });
    C* x = solution_.data();
    for (size_t link = 0; link < links; ++link, response += size, smooth += total) {
      std::copy_n(response, size, x);
      factor_.solve(x);
      for (size_t i = 0; i < size; ++i) smooth[i] = minus(response[i], scaled(x[i], noise));
      for (size_t i = size; i < total; ++i) {
        smooth[i] = zeros();
        for (size_t j = 0; j < size; ++j)
          smooth[i] = plus(smooth[i], times(correlation(i, j), x[j]));
      }
    }
    return kept * noise_var;
  }

 private:
  // Noise is taken to be at least this share of the signal, which single precision needs.
  static constexpr float kLeastNoise = 3e-5f;

  HWY_INLINE C correlation(size_t i, size_t j) const {
    return by_spacing_[fft_.place(plan_.carriers[i] - plan_.carriers[j])];
  }

  // Returns the share of the noise that the filter will let through.
  HWY_INLINE V find_correlation(const C* response, size_t links, V noise_var) const {
    const size_t size = plan_.measured;
    const float band = static_cast<float>(plan_.band.size());
    const V* profile = profile_.find(plan_.band, links, [&](size_t link, size_t i) HWY_ATTR {
      const C* own = response + link * size;
      return scaled(i < size ? own[i] : fill_gap(own, i - size), splat(plan_.taper[i]));
    });
    const V floor = noise_var * splat(1 / band);
    V kept = zero();
    for (size_t n = 0; n < points_; ++n) {
      const V echo = Max(NegMulAdd(splat(plan_.doubt[n]), floor, profile[n]), zero());
      by_spacing_[n] = {echo * splat(band / static_cast<float>(points_)), zero()};
      kept += echo / (echo + floor);
    }
    fft_.run(by_spacing_.data());
    return Min(kept * splat(0.5f / static_cast<float>(size)), splat(1.f));
  }

  // A gap or a sharp edge would leak the strong echoes over all delays, far above the noise.
  HWY_INLINE C fill_gap(const C* response, size_t gap) const {
    C sum = zeros();
    for (size_t i = gap * kNeighbours; i < (gap + 1) * kNeighbours; ++i) {
      sum = plus(sum, times(response[plan_.near[i]], splat(plan_.weights[i])));
    }
    return sum;
  }

  const Smoothing& plan_;
  const size_t points_;
  const Fft& fft_;
  const DelayProfile profile_;
  const Table by_spacing_, solution_;
  const Triangle factor_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
