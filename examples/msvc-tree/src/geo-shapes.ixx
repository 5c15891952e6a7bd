export module geo:shapes;

export double area(double radius) { return 3.14159 * radius * radius; }

export namespace geo {
enum class Unit { metre, foot };
constexpr int dimensions = 2;
struct Point {
  double x;
  double y;
  double length() const;
};
template <typename T> T scale(const T& shape, double factor);
}
