import std;

int main() { std::println("{}", 6 * 7); }
