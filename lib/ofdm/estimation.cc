// Runs the estimators over batches, a vector of bursts at a time.
#include "estimation.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation.cc"
#include <hwy/foreach_target.h>

#include "echoes-inl.h"
#include "noise-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

// Calls visit(group, values) on each group of bursts.
template <class Visit>
void for_each_group(const Batch& batch, Visit visit) {
  const size_t width = batch.rows * batch.count;
  const Table values(width);
  for (Group group{0, batch.bursts}; group.first < batch.bursts; group.first += kLanes) {
    values.read(group, batch.values, width);
    visit(group, values.data());
  }
}

}  // namespace

void find_whiteners(const Batch& repeated, size_t antennas, Sample* whiteners, float* dependence) {
  const Whitening whitening(antennas);
  const Table whitener(antennas * antennas);
  for_each_group(repeated, [&](Group group, const C* values) HWY_ATTR {
    const V found =
        whitening.find(values, repeated.rows / antennas, repeated.count, whitener.data());
    group.write(PerLane(found), dependence);
    whitener.write(group, whiteners, antennas * antennas);
  });
}

void mix_antennas(const Batch& spectra, size_t antennas, const Sample* matrices, Sample* output) {
  const size_t width = spectra.rows * spectra.count;
  const Table matrix(antennas * antennas), mixed(width);
  for_each_group(spectra, [&](Group group, const C* values) HWY_ATTR {
    matrix.read(group, matrices, antennas * antennas);
    for (size_t first = 0; first < width; first += antennas * spectra.count) {
      mix(matrix.data(), antennas, values + first, spectra.count, &mixed[first]);
    }
    mixed.write(group, output, width);
  });
}

void find_shifts(const Timing& timing, const Batch& responses, int64_t* shifts) {
  const WindowTimer timer(timing);
  for_each_group(responses, [&](Group group, const C* values) HWY_ATTR {
    group.write(timer.shifts(values, responses.rows, 0), shifts);
  });
}

void smooth_responses(const Smoothing& plan, const Batch& responses, const float* noise_var,
                      Sample* smooth, float* error) {
  const size_t width = responses.rows * plan.carriers.size();
  const Smoother smoother(plan);
  const Table result(width);
  for_each_group(responses, [&](Group group, const C* values) HWY_ATTR {
    const V left = smoother.run(values, responses.rows, group.read(noise_var), result.data());
    group.write(PerLane(left), error);
    result.write(group, smooth, width);
  });
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(find_whiteners,
                   (const Batch& batch, size_t antennas, Sample* out, float* dependence),
                   (batch, antennas, out, dependence))
TURBOMIMO_DISPATCH(mix_antennas,
                   (const Batch& batch, size_t antennas, const Sample* matrices, Sample* out),
                   (batch, antennas, matrices, out))
TURBOMIMO_DISPATCH(find_shifts, (const Timing& timing, const Batch& batch, int64_t* shifts),
                   (timing, batch, shifts))
TURBOMIMO_DISPATCH(smooth_responses,
                   (const Smoothing& plan, const Batch& batch, const float* noise_var, Sample* out,
                    float* error),
                   (plan, batch, noise_var, out, error))
#endif
