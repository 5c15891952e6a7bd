module geo;

import numbers;

int area(Rectangle shape) { return product(shape.width, shape.height); }
