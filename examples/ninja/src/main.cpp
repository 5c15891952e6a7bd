#include <stdio.h>

import answer;

int main() { printf("%d\n", answer()); }
