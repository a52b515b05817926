// The estimators of the channel and the noise, and the preamble that is read with them.
#include <numeric>

#include "checks.h"
#include "preamble.h"

namespace turbomimo {
namespace {

bool all_below(const std::vector<size_t>& indices, size_t end) {
  return std::all_of(indices.begin(), indices.end(), [=](size_t index) { return index < end; });
}

Timing checked(const Timing& timing) {
  require_fft_length(timing.costs.size());
  require(!timing.carriers.empty() && timing.taper.size() == timing.carriers.size());
  return timing;
}

Smoothing checked(const Smoothing& plan) {
  require_fft_length(plan.doubt.size());
  require(plan.measured > 0 && plan.measured <= std::min(plan.carriers.size(), plan.band.size()));
  require(plan.near.size() == (plan.band.size() - plan.measured) * kNeighbours);
  require(plan.weights.size() == plan.near.size() && all_below(plan.near, plan.measured));
  require(plan.taper.size() == plan.band.size());
  return plan;
}

Preamble checked(const Preamble& preamble) {
  const size_t carriers = preamble.timing.carriers.size();
  require(preamble.known.size() == carriers && all_below(preamble.pilots, carriers));
  require(preamble.smoothing.measured == carriers &&
          preamble.smoothing.carriers.size() == carriers);
  require(preamble.columns.size() == preamble.whole_offsets.size() * carriers);
  require(preamble.reached.size() >= carriers &&
          all_below(preamble.columns, preamble.reached.size()));
  return preamble;
}

// A class whose constructor takes these fields, in order.
template <class Plan, class... Fields>
py::class_<Plan> bind_plan(py::module_& module, const char* name) {
  return py::class_<Plan>(module, name).def(py::init([](Fields... fields) {
    return checked(Plan{std::move(fields)...});
  }));
}

// The axes between the first and the last count as one.
Batch batch_of(const Array<Sample>& values) {
  const Size last = values.ndim() - 1;
  const Size rows =
      std::accumulate(values.shape() + 1, values.shape() + last, Size{1}, std::multiplies());
  require(rows > 0 && values.shape(last) > 0);
  return {values.data(), static_cast<size_t>(values.shape(0)), static_cast<size_t>(rows),
          static_cast<size_t>(values.shape(last))};
}

py::tuple whiteners(const Array<Sample>& values) {
  require_shape(values, {kAny, kAny, kAny, kAny});
  const Size bursts = values.shape(0), antennas = values.shape(2);
  Array<Sample> matrices({bursts, antennas, antennas});
  Array<float> dependence(bursts);
  run_unlocked(find_whiteners, batch_of(values), antennas, matrices.mutable_data(),
               dependence.mutable_data());
  return py::make_tuple(matrices, dependence);
}

Array<Sample> mix(const Array<Sample>& matrices, const Array<Sample>& values) {
  require_shape(values, {kAny, kAny, kAny, kAny});
  const Size bursts = values.shape(0), antennas = values.shape(2);
  require_shape(matrices, {bursts, antennas, antennas});
  Array<Sample> output({bursts, values.shape(1), antennas, values.shape(3)});
  run_unlocked(mix_antennas, batch_of(values), antennas, matrices.data(), output.mutable_data());
  return output;
}

Array<float> pulse_weights(const Array<float>& powers) {
  require_shape(powers, {kAny, kAny});
  const Size symbols = powers.shape(1);
  Array<float> weights({powers.shape(0), symbols});
  float* weight = weights.mutable_data();
  for (const float* row = powers.data(); row != powers.data() + powers.size(); row += symbols) {
    const float least = *std::min_element(row, row + symbols);
    for (Size s = 0; s < symbols; ++s) *weight++ = pulse_weight(row[s], least);
  }
  return weights;
}

Array<int64_t> shifts(const Timing& timing, const Array<Sample>& responses) {
  require_shape(responses, {kAny, kAny, static_cast<Size>(timing.carriers.size())});
  Array<int64_t> found(responses.shape(0));
  run_unlocked(find_shifts, timing, batch_of(responses), found.mutable_data());
  return found;
}

py::tuple smooth(const Smoothing& plan, const Array<Sample>& responses,
                 const Array<float>& noise_var) {
  require_shape(responses, {noise_var.size(), kAny, static_cast<Size>(plan.measured)});
  Array<Sample> output(
      {responses.shape(0), responses.shape(1), static_cast<Size>(plan.carriers.size())});
  Array<float> error(noise_var.size());
  run_unlocked(smooth_responses, plan, batch_of(responses), noise_var.data(), output.mutable_data(),
               error.mutable_data());
  return py::make_tuple(output, error);
}

using LockArrays = std::tuple<Array<int64_t>, Array<double>, Array<Sample>>;

// Runs a step on a copy of the locks, and returns that.
template <class Step, class... Pointers>
LockArrays run_step(Step step, const Preamble& preamble, const Rows& samples,
                    const Symbols& symbols, const LockArrays& given, Pointers... pointers) {
  const Stream stream = stream_of(samples);
  const auto& [starts, frequencies, whiteners] = given;
  const Size bursts = starts.size(), antennas = stream.antennas;
  require(symbols.size() >= 2 && stream.length >= preamble.timing.costs.size());
  require_shape(frequencies, {bursts});
  require_shape(whiteners, {bursts, antennas, antennas});
  LockArrays copy{Array<int64_t>(bursts), Array<double>(bursts),
                  Array<Sample>({bursts, antennas, antennas})};
  const Locks locks{static_cast<size_t>(bursts), std::get<0>(copy).mutable_data(),
                    std::get<1>(copy).mutable_data(), std::get<2>(copy).mutable_data()};
  std::copy_n(starts.data(), bursts, locks.starts);
  std::copy_n(frequencies.data(), bursts, locks.frequencies);
  std::copy_n(whiteners.data(), whiteners.size(), locks.whiteners);
  run_unlocked(step, preamble, stream, symbols, locks, pointers...);
  return copy;
}

py::tuple lock(const Preamble& preamble, const Rows& samples, const Symbols& symbols,
               const LockArrays& locks) {
  Array<bool> found(std::get<0>(locks).size());
  return py::make_tuple(
      run_step(lock_preambles, preamble, samples, symbols, locks, found.mutable_data()), found);
}

py::tuple hear(const Preamble& preamble, const Rows& samples, const Symbols& symbols,
               const LockArrays& locks, const Array<Sample>& pilots) {
  require(symbols.size() > 2);
  const Size later = symbols.size() - 2;
  require_shape(pilots, {later, static_cast<Size>(preamble.pilots.size())});
  Array<Sample> matched(
      {std::get<0>(locks).size(), later, static_cast<Size>(preamble.known.size())});
  return py::make_tuple(run_step(hear_headers, preamble, samples, symbols, locks, pilots.data(),
                                 matched.mutable_data()),
                        matched);
}

LockArrays retrain(const Preamble& preamble, const Rows& samples, const Symbols& symbols,
                   const LockArrays& locks, const Array<Sample>& sent) {
  require(symbols.size() > 2);
  const Size later = symbols.size() - 2;
  require_shape(sent, {std::get<0>(locks).size(), later, static_cast<Size>(preamble.known.size())});
  return run_step(retrain_on_headers, preamble, samples, symbols, locks, sent.data());
}

}  // namespace

void bind_estimation(py::module_& module) {
  using Integers = std::vector<int>;
  using Indices = std::vector<size_t>;
  using Reals = std::vector<float>;
  using Samples = std::vector<Sample>;
  module.attr("NEIGHBOURS") = kNeighbours;
  module.def("whiteners", &whiteners);
  module.def("mix", &mix);
  module.def("pulse_weights", &pulse_weights);
  bind_plan<Timing, Integers, Reals, Reals>(module, "Timing").def("shifts", &shifts);
  bind_plan<Smoothing, size_t, Integers, Integers, Reals, Indices, Samples, Reals>(module,
                                                                                   "Smoothing")
      .def("smooth", &smooth);
  bind_plan<Preamble, Timing, Smoothing, Samples, Indices, Integers, Integers, Indices, int, int,
            float>(module, "Preamble")
      .def("lock", &lock)
      .def("hear", &hear)
      .def("retrain", &retrain);
}

}  // namespace turbomimo
