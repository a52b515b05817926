#include <algorithm>

#include "turbomimo/algebra/graph.h"

namespace turbomimo::algebra {

// A breadth-first search from each row, which is then removed along with the paths left dangling.
int girth(const SparseMatrix& checks) {
  const SparseMatrix by_column = checks.transposed();
  const int m = checks.rows(), nodes = m + checks.columns();  // rows first, then columns
  const auto each_neighbour = [&](int node, auto visit) {
    for (int other : node < m ? checks.row(node) : by_column.row(node - m)) {
      visit(node < m ? m + other : other);
    }
  };
  Indices degree(nodes), depth(nodes, -1);
  std::vector<bool> removed(nodes);
  for (int node = 0; node < nodes; ++node) each_neighbour(node, [&](int) { ++degree[node]; });

  int shortest = INT32_MAX;
  for (int root = 0; root < m && shortest > 4; ++root) {
    if (removed[root]) continue;
    Indices queue{root};
    depth[root] = 0;
    for (size_t next = 0; next < queue.size(); ++next) {
      const int deeper = depth[queue[next]] + 1;
      if (2 * deeper >= shortest) break;
      each_neighbour(queue[next], [&](int node) {
        if (depth[node] == deeper) shortest = 2 * deeper;
        if (removed[node] || depth[node] >= 0) return;
        depth[node] = deeper;
        queue.push_back(node);
      });
    }
    for (int node : queue) depth[node] = -1;

    queue = {root};
    removed[root] = true;
    for (size_t next = 0; next < queue.size(); ++next) {
      each_neighbour(queue[next], [&](int node) {
        if (removed[node] || --degree[node] > 1) return;
        removed[node] = true;
        queue.push_back(node);
      });
    }
  }
  return shortest == INT32_MAX ? 0 : shortest;
}

}  // namespace turbomimo::algebra
