// Parity checks over variables, as the rows of a sparse matrix.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace turbomimo {

struct Graph {
  size_t variables = 0;
  std::vector<int32_t> check_degrees;  // none is zero
  std::vector<int32_t> neighbours;     // the variable of each edge, check by check
  std::vector<int32_t> variable_degrees;
  int largest_check = 0;

  size_t edges() const { return neighbours.size(); }
};

}  // namespace turbomimo
