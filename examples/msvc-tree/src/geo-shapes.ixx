export module geo:shapes;

export double area(double radius) { return 3.14159 * radius * radius; }
