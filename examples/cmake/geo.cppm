export module geo;

export import :shapes;

export int area(Rectangle shape);
