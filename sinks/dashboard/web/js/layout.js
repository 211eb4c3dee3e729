// Lays a graph out in columns, after Sugiyama, Tagawa and Toda (1981). Unlike theirs,
// all long wires from one node share a lane through each column that they cross.

export const box = { width: 116, height: 62 };
const [columnGap, rowGap, laneHeight, margin] = [40, 12, 2, 16];

// Takes nodes that each come after their inputs. Returns their places, and wires as SVG paths.
export function layOut(nodes) {
  const depths = new Map();
  for (const node of nodes) depths.set(node.name, Math.max(0, ...node.inputs.map(({ from }) => depths.get(from) + 1)));
  const deepest = Math.max(0, ...nodes.filter((node) => node.role !== "sink").map((node) => depths.get(node.name)));
  for (const node of nodes) if (node.role === "sink") depths.set(node.name, deepest + 1);

  const columns = Array.from({ length: deepest + 2 }, () => new Map());
  // Returns what stands for a node in a column: the node, or its lane.
  function slot(name, depth) {
    if (!columns[depth].has(name)) columns[depth].set(name, { name, height: laneHeight, feeds: [slot(name, depth - 1)] });
    return columns[depth].get(name);
  }
  for (const node of nodes) {
    const depth = depths.get(node.name);
    const feeds = [...new Set(node.inputs.map(({ from }) => slot(from, depth - 1)))];
    columns[depth].set(node.name, { name: node.name, node, height: box.height, feeds });
  }

  const heightOf = (column) => [...column.values()].reduce((sum, item) => sum + item.height + rowGap, -rowGap);
  const height = Math.max(...columns.map(heightOf)) + 2 * margin;
  const pull = ({ feeds }) => feeds.reduce((sum, feed) => sum + feed.y / feeds.length, 0);
  columns.forEach((column, depth) => {
    let top = (height - heightOf(column)) / 2;
    for (const item of [...column.values()].sort((a, b) => pull(a) - pull(b))) {
      Object.assign(item, { x: margin + depth * (box.width + columnGap), y: top + item.height / 2 });
      top += item.height + rowGap;
    }
  });

  const items = columns.flatMap((column) => [...column.values()]);
  const wires = items.flatMap((item) => item.feeds.map((feed) => {
    const bend = item.x - columnGap / 2;
    const through = item.node ? "" : `h${box.width}`;
    return { from: feed.name, path: `M${feed.x + box.width} ${feed.y}C${bend} ${feed.y} ${bend} ${item.y} ${item.x} ${item.y}${through}` };
  }));
  const width = columns.length * (box.width + columnGap) - columnGap + 2 * margin;
  return { width, height, wires, places: items.filter((item) => item.node) };
}
