// The Wiener filter across subcarriers, with one burst in each lane.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "smoothing.cc"
#include <hwy/foreach_target.h>

#include "complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

// Noise is taken to be at least this share of the signal, which single precision needs.
constexpr float kLeastNoise = 3e-5f;

// value - the sum of a[k] conj(b[k])
HWY_INLINE C less_inner(C value, const C* a, const C* b, size_t count) {
  C other = zeros();
  for (size_t k = 0; k < count; ++k) {
    value = {NegMulAdd(a[k].re, b[k].re, value.re), NegMulAdd(a[k].im, b[k].re, value.im)};
    other = {NegMulAdd(a[k].im, b[k].im, other.re), MulAdd(a[k].re, b[k].im, other.im)};
  }
  return plus(value, other);
}

}  // namespace

void smooth_responses(const Responses& responses, const Smoothing& task, Sample* output) {
  const size_t size = responses.count, links = responses.links, total = task.total;
  const size_t bursts = responses.bursts;
  const Table lower(size * (size + 1) / 2), x(size);
  const Table by_spacing(task.points), measured(links * size), smooth(links * total);
  // Row i of the Cholesky factor. Its diagonal is kept inverted.
  const auto row = [&](size_t i) HWY_ATTR { return lower.data() + i * (i + 1) / 2; };
  const auto correlation = [&](size_t i, size_t j) HWY_ATTR {
    return by_spacing[(responses.carriers[i] - responses.carriers[j]) & (task.points - 1)];
  };
  for (size_t first = 0; first < bursts; first += kLanes) {
    by_spacing.read(rows_from(first, task.by_spacing, bursts, task.points), task.points);
    measured.read(rows_from(first, responses.values, bursts, links * size), links * size);
    HWY_ALIGN float given[kLanes];
    for (size_t l = 0; l < kLanes; ++l) given[l] = task.noise_var[std::min(first + l, bursts - 1)];
    const V noise = Max(Load(kFloats, given), by_spacing[0].re * splat(kLeastNoise));

    for (size_t i = 0; i < size; ++i) {
      for (size_t j = 0; j < i; ++j) {
        row(i)[j] = scaled(less_inner(correlation(i, j), row(i), row(j), j), row(j)[j].re);
      }
      const V rest = less_inner(by_spacing[0], row(i), row(i), i).re;
      row(i)[i].re = splat(1.f) / Sqrt(Max(rest, Zero(kFloats)) + noise);
    }
    for (size_t link = 0; link < links; ++link) {
      const C* response = &measured[link * size];
      // Forwards for the conjugate of L^-1 response, then backwards for that of the solution.
      for (size_t i = 0; i < size; ++i) {
        const C conjugate{response[i].re, Neg(response[i].im)};
        x[i] = scaled(less_inner(conjugate, x.data(), row(i), i), row(i)[i].re);
      }
      for (size_t i = size; i-- > 0;) {
        const C value = scaled(x[i], row(i)[i].re);
        for (size_t k = 0; k < i; ++k) x[k] = minus(x[k], times(row(i)[k], value));
        x[i] = {value.re, Neg(value.im)};
        smooth[link * total + i] = minus(response[i], scaled(x[i], noise));
      }
      for (size_t i = size; i < total; ++i) {
        C sum = zeros();
        for (size_t j = 0; j < size; ++j) sum = plus(sum, times(correlation(i, j), x[j]));
        smooth[link * total + i] = sum;
      }
    }
    smooth.write(rows_from(first, output, bursts, links * total), links * total);
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(smooth_responses,
                   (const Responses& responses, const Smoothing& task, Sample* out),
                   (responses, task, out))
#endif
