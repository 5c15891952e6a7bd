#include <cstdio>

import answer;

int main() { std::printf("%d\n", answer()); }
