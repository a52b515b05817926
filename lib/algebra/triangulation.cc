#include "turbomimo/algebra/triangulation.h"

#include <algorithm>
#include <functional>
#include <queue>
#include <utility>

namespace turbomimo::algebra {

Triangulation::Triangulation(const SparseMatrix& checks, const std::vector<bool>& unknown) {
  const SparseMatrix by_column = checks.transposed();
  std::vector<bool> open = unknown, used(checks.rows());
  Indices open_in_row(checks.rows());
  using Entry = std::pair<int, int>;  // open columns, row; stale once that count has dropped
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
  for (int row = 0; row < checks.rows(); ++row) {
    for (int column : checks.row(row)) open_in_row[row] += open[column];
    if (open_in_row[row] > 0) queue.emplace(open_in_row[row], row);
  }

  while (!queue.empty()) {
    const auto [count, row] = queue.top();
    queue.pop();
    if (count != open_in_row[row]) continue;
    // Of several open columns, the heaviest goes to the gap: it brings most rows nearer to use.
    int chosen = -1;
    for (int column : checks.row(row)) {
      if (!open[column]) continue;
      if (chosen < 0 || by_column.row(column).size() > by_column.row(chosen).size())
        chosen = column;
    }
    if (count == 1) {
      steps.push_back({row, chosen});
      used[row] = true;
    } else {
      gap.push_back(chosen);
    }
    open[chosen] = false;
    for (int other : by_column.row(chosen)) {
      if (--open_in_row[other] > 0) queue.emplace(open_in_row[other], other);
    }
  }

  for (int column = 0; column < checks.columns(); ++column) {
    if (open[column]) gap.push_back(column);  // in no check at all
  }
  for (int row = 0; row < checks.rows(); ++row) {
    if (!used[row]) spare_rows.push_back(row);
  }
}

void Triangulation::substitute(const SparseMatrix& checks, std::vector<Word>& values) const {
  // The parity includes the column's old value, which therefore cancels.
  for (const Step& step : steps) values[step.column] ^= checks.parity(step.row, values);
}

DenseMatrix Triangulation::effect(const SparseMatrix& checks, const Indices& columns,
                                  int extra) const {
  const int rows = static_cast<int>(spare_rows.size()), count = static_cast<int>(columns.size());
  DenseMatrix result(rows, count + extra);
  std::vector<Word> values(checks.columns());
  for (int first = 0; first < count && rows > 0; first += kWordBits) {
    const int lanes = std::min(kWordBits, count - first);
    for (int lane = 0; lane < lanes; ++lane) values[columns[first + lane]] = Word{1} << lane;
    substitute(checks, values);
    for (int i = 0; i < rows; ++i) {
      result.row(i)[first / kWordBits] = checks.parity(spare_rows[i], values);
    }
    for (int lane = 0; lane < lanes; ++lane) values[columns[first + lane]] = 0;
  }
  return result;
}

}  // namespace turbomimo::algebra
