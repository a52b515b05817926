#include "turbomimo/algebra/sparse_matrix.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace turbomimo::algebra {

SparseMatrix::SparseMatrix(int columns, Indices starts, Indices indices)
    : columns_(columns), starts_(std::move(starts)), indices_(std::move(indices)) {
  if (columns < 0 || starts_.empty() || starts_.front() != 0 ||
      static_cast<size_t>(starts_.back()) != indices_.size() ||
      !std::is_sorted(starts_.begin(), starts_.end())) {
    throw std::invalid_argument("row starts must rise from 0 to the number of ones");
  }
  for (int i = 0; i < rows(); ++i) {
    int previous = -1;
    for (int column : row(i)) {
      if (column <= previous || column >= columns) {
        throw std::invalid_argument("the columns of a row must rise and lie inside the matrix");
      }
      previous = column;
    }
  }
}

SparseMatrix SparseMatrix::transposed() const {
  Indices starts(static_cast<size_t>(columns_) + 1), indices(indices_.size());
  for (int column : indices_) ++starts[column + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Indices next = starts;
  for (int i = 0; i < rows(); ++i) {
    for (int column : row(i)) indices[next[column]++] = i;
  }
  return {rows(), std::move(starts), std::move(indices)};
}

}  // namespace turbomimo::algebra
