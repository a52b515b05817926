#pragma once

#include "turbomimo/algebra/dense_matrix.h"

namespace turbomimo::algebra {

// An order in which sparse checks give unknown bits one by one, once a few of them, the gap, are
// taken as given (Richardson and Urbanke's approximate triangular form).
struct Triangulation {
  struct Step {
    int32_t row, column;
  };

  Triangulation(const SparseMatrix& checks, const std::vector<bool>& unknown);

  // Fills in the column of each step so that its row holds.
  void substitute(const SparseMatrix& checks, std::vector<Word>& values) const;

  // How each of `columns` (known or in the gap) changes the spare rows after substitution: the
  // Schur complement. `extra` zero columns follow.
  DenseMatrix effect(const SparseMatrix& checks, const Indices& columns, int extra = 0) const;

  std::vector<Step> steps;
  Indices gap;         // unknown columns that no step gives
  Indices spare_rows;  // rows that no step uses
};

}  // namespace turbomimo::algebra
