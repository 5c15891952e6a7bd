import app;

int main() { return total() > 0 ? 0 : 1; }
