// The loops over small matrices.
#include "checks.h"

namespace turbomimo {
namespace {

Array<Complex> solve_all(const Array<Complex>& matrices, const Array<Complex>& rows) {
  require_shape(rows, {kAny, kAny, kAny});
  const Size systems = rows.shape(0), count = rows.shape(1), size = rows.shape(2);
  require_shape(matrices, {systems, size, size});
  require(size > 0);
  Array<Complex> solutions({systems, count, size}, rows.data());
  Complex* values = solutions.mutable_data();
  const Unlocked unlocked;
  for (Size s = 0; s < systems; ++s) {
    solve_hermitian(matrices.data() + s * size * size, size, values + s * count * size, count);
  }
  return solutions;
}

Array<Sample> invert_all(const Array<Sample>& whiteners) {
  require(whiteners.ndim() == 3 && whiteners.shape(1) == whiteners.shape(2));
  const Size bursts = whiteners.shape(0), antennas = whiteners.shape(1);
  Array<Sample> output({bursts, antennas, antennas});
  for (Size b = 0; b < bursts; ++b) {
    invert_whitener(whiteners.data(b), antennas, output.mutable_data(b));
  }
  return output;
}

Array<float> informations(const Array<Sample>& h, const Array<int64_t>& bursts,
                          const Array<double>& noise_var, const Array<double>& missed,
                          const Array<float>& table, float step) {
  require_shape(h, {kAny, kAny, kAny, kAny});
  require_shape(noise_var, {bursts.size()});
  require_shape(missed, {bursts.size()});
  const auto known = [&](int64_t burst) { return 0 <= burst && burst < h.shape(0); };
  require(std::all_of(bursts.data(), bursts.data() + bursts.size(), known));
  require(h.size() > 0 && table.size() > 1);
  const size_t carriers = h.shape(1), nr = h.shape(2), nt = h.shape(3);
  const Curve curve{table.data(), static_cast<size_t>(table.size()), step};
  Array<float> output(bursts.size());
  float* means = output.mutable_data();
  const Unlocked unlocked;
  for (Size i = 0; i < bursts.size(); ++i) {
    float sum = 0;
    for (size_t k = 0; k < carriers; k += 2) {  // neighbours are much alike
      const Sample* matrix = h.data(bursts.data()[i]) + k * nr * nt;
      sum += information(matrix, nr, nt, noise_var.data()[i], missed.data()[i], curve);
    }
    means[i] = sum / static_cast<float>((carriers + 1) / 2);
  }
  return output;
}

}  // namespace

void bind_matrices(py::module_& module) {
  module.def("solve_hermitian", &solve_all);
  module.def("invert_whiteners", &invert_all);
  module.def("information", &informations);
}

}  // namespace turbomimo
