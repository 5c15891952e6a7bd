import describe;

struct Account {
  int id;
  [[=secret]] int pin;
  int balance;
};

int main() { print(Account{7, 1234, 42}); }
