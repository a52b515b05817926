#pragma once

#include "turbomimo/algebra/triangulation.h"

namespace turbomimo::algebra {

// A systematic encoder. Frames are rows of bytes, each 0 or 1.
class Encoder {
 public:
  // `information` holds n - rank columns. Throws std::invalid_argument unless they fix the rest.
  Encoder(SparseMatrix checks, Indices information);

  int n() const { return checks_.columns(); }
  int k() const { return static_cast<int>(information_.size()); }
  void encode(const uint8_t* bits, size_t frames, uint8_t* words) const;

 private:
  void invert_gap();
  void solve_gap(std::vector<Word>& values) const;

  SparseMatrix checks_;
  Indices information_;
  Triangulation order_;
  // Entry [group][i] selects the rows, of 8 spare rows in a group, that sum to gap bit i.
  std::vector<uint8_t> gap_inverse_;
};

// Whether each frame satisfies every check.
void satisfies(const SparseMatrix& checks, const uint8_t* words, size_t frames, bool* result);

}  // namespace turbomimo::algebra
