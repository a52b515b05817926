#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "turbomimo/algebra/graph.h"

namespace turbomimo::algebra {
namespace {

// Rows beyond the nearest so many count as unreachable, which keeps long codes to linear time.
constexpr size_t kHorizon = 2048;

// SplitMix64, as the standard library's distributions differ between implementations.
uint64_t next_random(uint64_t& state) {
  uint64_t z = state += 0x9e3779b97f4a7c15;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
  z = (z ^ z >> 27) * 0x94d049bb133111eb;
  return z ^ z >> 31;
}

class Growth {
 public:
  Growth(int rows, int64_t edges, uint64_t seed)
      : weight_(rows),
        neighbours_(rows),
        distance_(rows, kFar),
        by_weight_(edges / rows + 2),
        slot_(rows),
        base_weight_(static_cast<int>(edges / rows)),
        heavier_rows_left_(static_cast<int>(edges % rows)),
        random_(seed) {
    std::iota(slot_.begin(), slot_.end(), 0);
    by_weight_[0] = slot_;
  }

  // Adds a row to `column`, the rows of the column being built. False if none has room.
  bool extend(Indices& column) {
    const Indices reached = explore(column);
    const int row = farthest_light_row();
    for (int other : reached) distance_[other] = kFar;
    if (row < 0) return false;
    for (int other : column) {
      neighbours_[other].push_back(row);
      neighbours_[row].push_back(other);
    }
    column.push_back(row);
    make_heavier(row);
    return true;
  }

 private:
  static constexpr int kFar = INT32_MAX;

  Indices explore(const Indices& column) {
    Indices reached = column;
    for (int row : column) distance_[row] = 0;
    for (size_t next = 0; next < reached.size() && reached.size() < weight_.size(); ++next) {
      const int distance = distance_[reached[next]];
      if (distance > 0 && reached.size() >= kHorizon) break;
      for (int row : neighbours_[reached[next]]) {
        if (distance_[row] != kFar) continue;
        distance_[row] = distance + 1;
        reached.push_back(row);
      }
    }
    return reached;
  }

  int farthest_light_row() {
    int best = -1, best_distance = 0;
    for (int weight = 0; weight < base_weight_ + (heavier_rows_left_ > 0); ++weight) {
      // A shuffle that stops early breaks ties evenly.
      Indices& rows = by_weight_[weight];
      for (size_t i = 0; i < rows.size(); ++i) {
        const size_t j = i + next_random(random_) % (rows.size() - i);
        std::swap(rows[i], rows[j]);
        std::swap(slot_[rows[i]], slot_[rows[j]]);
        if (distance_[rows[i]] == kFar) return rows[i];
        if (distance_[rows[i]] > best_distance) best_distance = distance_[best = rows[i]];
      }
    }
    return best;
  }

  void make_heavier(int row) {
    Indices& old_rows = by_weight_[weight_[row]];
    slot_[old_rows.back()] = slot_[row];
    old_rows[slot_[row]] = old_rows.back();
    old_rows.pop_back();
    Indices& new_rows = by_weight_[++weight_[row]];
    slot_[row] = static_cast<int>(new_rows.size());
    new_rows.push_back(row);
    if (weight_[row] > base_weight_) --heavier_rows_left_;
  }

  Indices weight_;
  std::vector<Indices> neighbours_;  // rows that share a column
  Indices distance_;
  std::vector<Indices> by_weight_;
  Indices slot_;  // of each row in its list of by_weight_
  int base_weight_, heavier_rows_left_;
  uint64_t random_;
};

}  // namespace

Indices grow_edges(int rows, const Indices& column_weights, uint64_t seed) {
  const auto outside = [rows](int weight) { return weight < 1 || weight > rows; };
  if (rows < 1 || std::any_of(column_weights.begin(), column_weights.end(), outside)) {
    throw std::invalid_argument("column weights must be from 1 to the number of rows");
  }
  Growth growth(rows, std::accumulate(column_weights.begin(), column_weights.end(), int64_t{0}),
                seed);
  Indices edges;
  for (int weight : column_weights) {
    Indices column;
    for (int i = 0; i < weight; ++i) {
      if (!growth.extend(column)) return {};
    }
    edges.insert(edges.end(), column.begin(), column.end());
  }
  return edges;
}

}  // namespace turbomimo::algebra
