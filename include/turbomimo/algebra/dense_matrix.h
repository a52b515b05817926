#pragma once

#include <cstddef>

#include "turbomimo/algebra/sparse_matrix.h"

namespace turbomimo::algebra {

// A binary matrix with packed rows.
class DenseMatrix {
 public:
  struct Pivot {
    int row;  // as numbered before elimination; these rows are a basis
    int column;
  };

  // All zeros. Throws std::length_error where elimination would take too much time or memory.
  DenseMatrix(int rows, int columns);

  Word* row(int i) { return words_.data() + i * stride_; }
  const Word* row(int i) const { return words_.data() + i * stride_; }
  bool get(int i, int j) const { return row(i)[j / kWordBits] >> (j % kWordBits) & 1; }
  void set(int i, int j) { row(i)[j / kWordBits] |= Word{1} << (j % kWordBits); }

  // Gauss-Jordan elimination from the left. Afterwards row i holds the i-th pivot returned.
  std::vector<Pivot> reduce();

 private:
  void swap_rows(int i, int j, Indices& origin);
  // Moves to `first` rows that span, within a stripe, all rows from there on. Returns their end.
  int gather_basis(size_t stripe, int first, Indices& origin);
  // Clears the columns in `mask`, whose pivots are in rows `first` to `last`, from all other rows.
  void clear_other_rows(size_t stripe, Word mask, int first, int last);

  int rows_, columns_;
  size_t stride_;
  std::vector<Word> words_;
};

}  // namespace turbomimo::algebra
