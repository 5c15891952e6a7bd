import <cstdio>;
import <vector>;
import "bonus.hpp";
import scores;

int main() {
  std::vector<int> parts{total(), BONUS};
  std::printf("%d\n", parts.front() + parts.back());
}
