// The module turbomimo._ofdm, and its loops over samples.
#include "checks.h"

namespace turbomimo {
namespace {

size_t copy_rows(const Rows& source, const Rows& target) {
  require_shape(target, {source.shape(0), source.shape(1)});
  require(target.writeable());
  const Stream from = stream_of(source), to = stream_of(target);
  const Unlocked unlocked;
  size_t blanked = 0;
  for (size_t a = 0; a < from.antennas; ++a) copy_tame(from.row(a), to.length, to.row(a), &blanked);
  return blanked;
}

Array<Sample> correlate_rows(const Rows& samples, int lag, int span) {
  const Stream stream = stream_of(samples);
  require(lag >= 0 && span > 0 && span % kStep == 0);
  const Size count = std::max<Size>(samples.shape(1) - lag - span + kStep, 0) / kStep;
  Array<Sample> output(count);
  Sample* values = output.mutable_data();
  const Unlocked unlocked;
  correlate(stream, lag, span, count, values);
  return output;
}

// [3, fields] of their first periods, strengths and turns.
Array<double> short_training(const Array<Sample>& alike, size_t antennas) {
  const std::vector<ShortTraining> found =
      find_short_training(alike.data(), alike.size(), antennas);
  const size_t count = found.size();
  Array<double> table({size_t{3}, count});
  double* entry = table.mutable_data();
  for (const auto [period, strength, turn] : found) {
    entry[0] = static_cast<double>(period), entry[count] = strength, entry[2 * count] = turn;
    ++entry;
  }
  return table;
}

py::tuple transform(const Rows& samples, Size length, const Array<int>& carriers, Size together,
                    const Array<int64_t>& positions, const Array<int64_t>& edges,
                    const Array<int64_t>& origins, const Array<double>& rates,
                    const Array<Sample>& whiteners, float gain,
                    const std::optional<Array<float>>& wobble) {
  const Stream stream = stream_of(samples);
  const Size rows = positions.size(), bursts = bursts_of(edges, rows), antennas = stream.antennas;
  const Size apart = carriers.size() - together;
  require_fft_length(length);
  require(together >= 0 && apart >= 0);
  require_shape(origins, {bursts});
  require_shape(rates, {bursts});
  require_shape(whiteners, {bursts, antennas, antennas});
  if (wobble) require_shape(*wobble, {rows});
  const auto inside = [&](int64_t first) {
    return 0 <= first && first <= samples.shape(1) - length;
  };
  require(std::all_of(positions.data(), positions.data() + rows, inside));
  Array<Sample> snapshots({rows, together, antennas}), spectra({rows, antennas, apart});
  const Windows windows{static_cast<size_t>(rows),
                        static_cast<size_t>(length),
                        positions.data(),
                        edges.data(),
                        origins.data(),
                        rates.data(),
                        whiteners.data(),
                        gain,
                        wobble ? wobble->data() : nullptr};
  const Picks picks{carriers.data(), static_cast<size_t>(together), static_cast<size_t>(apart),
                    snapshots.mutable_data(), spectra.mutable_data()};
  run_unlocked(transform_windows, stream, windows, picks);
  return py::make_tuple(snapshots, spectra);
}

void turn(Array<Sample> y, const Array<int>& carriers, const Array<Sample>& turns,
          const Array<float>& slopes) {
  require_shape(y, {slopes.size(), carriers.size(), kAny});
  require_shape(turns, {y.shape(0), y.shape(2)});
  require(y.shape(2) > 0);
  const size_t symbols = y.shape(0), count = y.shape(1), antennas = y.shape(2);
  Sample* values = y.mutable_data();
  const Unlocked unlocked;
  turn_snapshots({values, symbols, count, antennas}, carriers.data(), turns.data(), slopes.data());
}

int strongest_line(const Rows& samples, int length) {
  const Stream stream = stream_of(samples);
  require_fft_length(length);
  require(samples.shape(1) <= length && length >= kShortestPeriodogram);
  const Unlocked unlocked;
  std::vector<float> power(length);
  periodogram(stream, length, power.data());
  return find_line(power.data(), length);
}

std::pair<double, bool> cancel(const Rows& samples, size_t block, double frequency) {
  require(samples.writeable() && block > 0 && std::abs(frequency) <= 1);
  const Stream stream = stream_of(samples);
  const Unlocked unlocked;
  const bool present = cancel_tone(stream, block, &frequency);
  return {frequency, present};
}

}  // namespace

PYBIND11_MODULE(_ofdm, module) {
  module.doc() = "The inner loops of turbomimo.ofdm.";
  module.attr("STEP") = kStep;
  module.def("copy_tame", &copy_rows, py::arg("source"), py::arg("target").noconvert());
  module.def("correlate", &correlate_rows);
  module.attr("PEAK_RADIUS") = kPeakRadius;
  module.def("find_short_training", &short_training);
  module.def("transform", &transform);
  module.def("turn_snapshots", &turn, py::arg("y").noconvert(), py::arg("carriers"),
             py::arg("turns"), py::arg("slopes"));
  module.def("find_line", &strongest_line);
  module.def("cancel_tone", &cancel, py::arg("samples").noconvert(), py::arg("block"),
             py::arg("frequency"));
  bind_estimation(module);
  bind_matrices(module);
  bind_pilots(module);
}

}  // namespace turbomimo
