// The module turbomimo._kernels, and the choice of SIMD target.
#include <hwy/targets.h>

#include "arrays.h"

namespace {

// The targets that are compiled in and that this processor runs, the best first.
const std::vector<int64_t>& targets() {
  static const std::vector<int64_t> found = hwy::SupportedAndGeneratedTargets();
  return found;
}

std::vector<std::string> target_names() {
  std::vector<std::string> names;
  for (const int64_t target : targets()) names.push_back(hwy::TargetName(target));
  return names;
}

// Target bits count up from the best one.
void use_target(size_t index) { hwy::DisableTargets(targets().at(index) - 1); }

}  // namespace

PYBIND11_MODULE(_kernels, module) {
  module.doc() = "The SIMD inner loops of turbomimo. Internal: use the classes that call them.";
  module.def("simd_targets", &target_names);
  module.def("use_simd_target", &use_target);
  module.def("simd_target", [] { return hwy::TargetName(hwy::SupportedAndGeneratedTargets()[0]); });
  targets();
  turbomimo::bind_bit_map(module);
  turbomimo::bind_model(module);
  turbomimo::bind_decoders(module);
  turbomimo::bind_detectors(module);
  turbomimo::bind_first_pass(module);
  turbomimo::bind_octets(module);
  turbomimo::bind_relaxation(module);
  turbomimo::bind_search(module);
  turbomimo::bind_radio(module);
}
