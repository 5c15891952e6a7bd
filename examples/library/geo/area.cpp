module geo;

double geo::area(const Box& box) { return box.width * box.height; }
