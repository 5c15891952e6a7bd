#include <stdio.h>

import geo;

int main() { printf("%d\n", area({6, 7})); }
