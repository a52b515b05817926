// The linear MMSE filter on whole packets, from their samples to the LLRs of their codewords.
#pragma once

#include "turbomimo/bit_map.h"
#include "turbomimo/model.h"

namespace turbomimo {

constexpr size_t kFewestFiltered = 16;  // snapshots in a block: they must fill any vector

struct Packets {
  const Placement& placement;
  Propagation link;  // its frames are the blocks, and each snapshot has its own channel
  Constellation constellation;
  const float* y;              // [blocks, snapshots, receivers]
  const float* weight;         // [blocks] of 1 / noise_var
  float unit_real, unit_imag;  // as for matched_filter
};

// The max-log LLRs [count, n] of the codewords `rows`, as `equalise` gives them without priors.
void filter_packets(const Packets& packets, const int32_t* rows, size_t count, float clip,
                    float* llr);

}  // namespace turbomimo
