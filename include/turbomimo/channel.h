// Random draws and propagation for simulated channels.
#pragma once

#include "turbomimo/model.h"

namespace turbomimo {

// Samples first, first + 1, ... of the CN(0, variance) sequence that `key` names.
void complex_normal(uint64_t key, uint64_t first, size_t count, float variance, float* samples);

// Adds H s to y for each snapshot.
void propagate(const Propagation& link, const float* symbols, float* y);

}  // namespace turbomimo
