// Checks shapes, then runs the front end's loops over whole batches without the GIL.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <initializer_list>

#include "front_end.h"

namespace py = pybind11;
using namespace turbomimo::link;

namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Size = py::ssize_t;
constexpr Size kAny = -1;

void require(bool condition) {
  if (!condition) throw py::value_error("a link kernel was given a wrong shape or index");
}

void require_shape(const py::array& array, std::initializer_list<Size> shape) {
  const auto fits = [](Size wanted, Size given) { return wanted == kAny || wanted == given; };
  require(
      std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim(), fits));
}

py::tuple correlate_all(const Array<Sample>& samples, Size first, int lag) {
  require_shape(samples, {kAny, kAny});
  const Size antennas = samples.shape(0), length = samples.shape(1);
  require(first >= 0 && lag >= 0 && first + lag <= length);
  const Size blocks = (length - first - lag) / kBlockLength;
  Array<Sample> products({antennas, blocks});
  Array<float> energies({antennas, blocks});
  {
    const py::gil_scoped_release released;
    for (Size a = 0; a < antennas; ++a) {
      correlate(samples.data() + a * length + first, blocks, lag,
                products.mutable_data() + a * blocks, energies.mutable_data() + a * blocks);
    }
  }
  return py::make_tuple(products, energies);
}

Array<Sample> cut_all(const Array<Sample>& samples, const Array<int64_t>& origins,
                      const Array<int64_t>& starts, const Array<double>& rates, float gain) {
  require_shape(samples, {kAny, kAny});
  require_shape(starts, {kAny, kAny});
  const Size antennas = samples.shape(0), bursts = starts.shape(0), windows = starts.shape(1);
  require_shape(origins, {bursts});
  require_shape(rates, {bursts});
  for (Size i = 0; i < starts.size(); ++i) {
    const int64_t first = origins.data()[i / windows] + starts.data()[i];
    require(first >= 0 && first + kFftLength <= samples.shape(1));
  }
  Array<Sample> output({antennas, bursts, windows, Size{kFftLength}});
  {
    const py::gil_scoped_release released;
    Sample* next = output.mutable_data();
    for (Size a = 0; a < antennas; ++a) {
      for (Size b = 0; b < bursts; ++b, next += windows * kFftLength) {
        cut_windows(samples.data(a), origins.at(b), starts.data() + b * windows, windows,
                    rates.at(b), gain, next);
      }
    }
  }
  return output;
}

// [antennas, bursts, symbols, bins] to [bursts, symbols, carriers, antennas], with each symbol's
// phase ramp and each antenna's gain applied.
Array<Sample> snapshots(const Array<Sample>& bins, const Array<int>& carriers,
                        const Array<Sample>& turns, const Array<float>& slopes,
                        const Array<float>& gains) {
  require_shape(bins, {kAny, kAny, kAny, kFftLength});
  const Size antennas = bins.shape(0), bursts = bins.shape(1), symbols = bins.shape(2);
  require_shape(turns, {bursts, symbols});
  require_shape(slopes, {bursts, symbols});
  require_shape(gains, {antennas, bursts});
  const Size count = carriers.size();
  const int* carrier = carriers.data();
  require(std::all_of(carrier, carrier + count, [](int k) { return abs(k) < kFftLength / 2; }));
  Array<Sample> output({bursts, symbols, count, antennas});
  {
    const py::gil_scoped_release released;
    Sample ramp[kFftLength];
    for (Size row = 0; row < bursts * symbols; ++row) {
      phase_ramp(turns.data()[row], slopes.data()[row], ramp);
      for (Size a = 0; a < antennas; ++a) {
        const Sample* spectrum = bins.data() + (a * bursts * symbols + row) * kFftLength;
        const float gain = gains.data()[a * bursts + row / symbols];
        Sample* column = output.mutable_data() + row * count * antennas + a;
        for (Size i = 0; i < count; ++i) {
          const int k = carrier[i];
          column[i * antennas] = spectrum[k & (kFftLength - 1)] * ramp[k + kFftLength / 2] * gain;
        }
      }
    }
  }
  return output;
}

// LAPACK would do, but OpenBLAS shares even these small systems out among spinning threads.
Array<std::complex<double>> solve_all(const Array<std::complex<double>>& matrices,
                                      const Array<std::complex<double>>& rows) {
  require_shape(rows, {kAny, kAny, kAny});
  const Size systems = rows.shape(0), count = rows.shape(1), size = rows.shape(2);
  require_shape(matrices, {systems, size, size});
  Array<std::complex<double>> solutions({systems, count, size}, rows.data());
  {
    const py::gil_scoped_release released;
    for (Size s = 0; s < systems; ++s) {
      solve_hermitian(matrices.data() + s * size * size, size,
                      solutions.mutable_data() + s * count * size, count);
    }
  }
  return solutions;
}

}  // namespace

PYBIND11_MODULE(_link, module) {
  module.doc() = "The inner loops of turbomimo.link.";
  module.attr("BLOCK_LENGTH") = kBlockLength;
  module.def("correlate", &correlate_all);
  module.def("cut_windows", &cut_all);
  module.def("snapshots", &snapshots);
  module.def("solve_hermitian", &solve_all);
}
