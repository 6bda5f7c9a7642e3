import { ViewportPortal } from "@xyflow/react";
import { Check, MessageSquare, X } from "lucide-react";
import { type ReactNode, useEffect } from "react";
import { TEAM } from "../../src/protocol/layout.ts";
import { useStore } from "../state/store.ts";
import { fleet } from "../workspaces/fleet.ts";
import { type Box, faceOf } from "./layout.ts";
import { followTraffic, traffic } from "./traffic.ts";

const LOOKS = {
  asked: { icon: MessageSquare, tone: "accent" },
  answered: { icon: Check, tone: "good" },
  failed: { icon: X, tone: "bad" },
};

type Boxes = ReadonlyMap<string, Box>;

/** A member of a folded team is stood for by its nearest visible lead. */
function visibleBox(boxes: Boxes, id: string | null | undefined): Box | undefined {
  return id ? (boxes.get(id) ?? visibleBox(boxes, fleet.get().get(id)?.parent_id)) : undefined;
}

/** Where a line meets a card: the middle of its top edge, or for the lead of the other end, just past its status. */
function anchor(box: Box, other: Box): { x: number; y: number; leads: boolean } {
  const { x, y, width } = faceOf(box);
  const leads = other.parentId === box.id;
  return leads ? { x: x + width, y: y + TEAM.header / 4, leads } : { x: x + width / 2, y, leads };
}

function curve(from: Box, to: Box): string {
  const [start, end] = [anchor(from, to), anchor(to, from)];
  const crest = Math.min(start.y, end.y) - 48;
  const pull = (own: typeof start, other: typeof start): string => {
    if (own.leads) return `${(own.x + other.x) / 2},${own.y}`;
    return `${own.x},${other.leads ? other.y + TEAM.header / 4 : crest}`;
  };
  return `M${start.x},${start.y} C${pull(start, end)} ${pull(end, start)} ${end.x},${end.y}`;
}

/** A line while one workspace waits for another, with the message and then the answer travelling along it. */
export function Messages({ boxes }: { boxes: Boxes }): ReactNode {
  useEffect(followTraffic, []);
  const trips = [...useStore(traffic)].map(([id, trip]) => {
    const [from, to] = [visibleBox(boxes, trip.from), visibleBox(boxes, trip.to)];
    if (!from || !to || from === to) return null;
    const path = curve(from, to);
    const { icon: Icon, tone } = LOOKS[trip.phase];
    return (
      <div key={id} className="trip" data-phase={trip.phase} data-tone={tone} aria-hidden>
        <svg className="trip-line" aria-hidden="true">
          <path d={path} />
        </svg>
        <span key={trip.phase} className="trip-token" style={{ offsetPath: `path("${path}")` }}>
          <Icon />
        </span>
      </div>
    );
  });
  return <ViewportPortal>{trips}</ViewportPortal>;
}
