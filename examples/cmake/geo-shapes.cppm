export module geo:shapes;

export struct Rectangle {
    int width;
    int height;
};
