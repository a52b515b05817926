// Ordered-statistics decoding (OSD) with the exact MIMO metric.
//
// The most reliable bits that determine a codeword are taken as decided, but for a few errors. A
// linear score shortlists the likely patterns of errors, and the exact cost picks among those.
#pragma once

#include "turbomimo/graph.h"
#include "turbomimo/model.h"

namespace turbomimo {

// An error in the deciding bit of rank r, counted from the least reliable, is charged
// 1 + r / kRanksPerUnit: a fit to how the log of its probability falls.
constexpr int kRanksPerUnit = 58;
constexpr int kDeepestSearch = 8;

struct SearchSettings {
  float depth;  // every pattern is tried whose errors are charged no more than this
  int shortlist;
};

struct SearchFrames {
  const int32_t* slots;  // the variable in each slot of a frame; `variables` for a known zero
  const float* belief;   // [frames, variables] LLRs that decide and order the bits
  const float* score;    // [frames, variables] LLRs that shortlist the candidates
  uint8_t* best;         // [frames, variables]
  float* costs;          // [frames, 2] of the best and the next best, less weight * |y|^2
};

void search_codewords(const Model& model, const Graph& graph, const SearchSettings& settings,
                      const SearchFrames& frames);

}  // namespace turbomimo
