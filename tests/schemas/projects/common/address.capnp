@0xa1c0ffee00000005;

struct Address { city @0 :Text; }
const headOffice :Address = (city = "Bergen");
