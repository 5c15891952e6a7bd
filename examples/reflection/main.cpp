// GCC looks up the types of <meta> where a reflecting template is instantiated.
#include <meta>

import describe;

struct Account {
  int id;
  [[=secret]] int pin;
  int balance;
};

int main() { print(Account{7, 1234, 42}); }
