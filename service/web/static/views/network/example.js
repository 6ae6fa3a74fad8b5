// An invented town: five gateways, and sensors in a spiral about it, some of them in cellars.
const GATEWAYS = ["Church,47.2000,8.5000,40", "Silo,47.2310,8.5420,35", "School,47.1740,8.5510,30", "Water tower,47.2260,8.4530,45", "Depot,47.1690,8.4660,30"];
const SENSORS = 150;

function sensor(_, index) {
  const [radiusDeg, angle] = [0.085 * Math.sqrt((index + 0.5) / SENSORS), 2.4 * index];
  return `Sensor ${index + 1},${(47.2 + radiusDeg * Math.sin(angle)).toFixed(4)},${(8.5 + 1.47 * radiusDeg * Math.cos(angle)).toFixed(4)},${index % 7 === 3 ? 18 : 0}`;
}

const csv = (name, ...lines) => new File([`${lines.join("\n")}\n`], name);
export const EXAMPLE_SITES = csv("gateways.csv", "Gateway,Latitude,Longitude,Height (m)", ...GATEWAYS);
export const EXAMPLE_PLACES = csv("sensors.csv", "Sensor,Latitude,Longitude,Wall loss (dB)", ...Array.from({ length: SENSORS }, sensor));
