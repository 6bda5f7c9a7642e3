import { ViewportPortal } from "@xyflow/react";
import { Check, MessageSquare, X } from "lucide-react";
import { type ReactNode, useEffect } from "react";
import { CARD, TEAM } from "../../src/protocol/layout.ts";
import { useStore } from "../state/store.ts";
import type { Box, Boxes } from "./layout.ts";
import { visibleBox } from "./nodes.ts";
import { followTraffic, traffic } from "./traffic.ts";

// As chart.css draws an open team.
const LEAD_FACE = 93;
const AVATAR_X = 33;

const LOOKS = {
  asked: { icon: MessageSquare, tone: "accent" },
  answered: { icon: Check, tone: "good" },
  failed: { icon: X, tone: "bad" },
};

/** Where a line leaves a card, and the point that it bends towards: down from a lead's avatar, else up from the top. */
function anchor(box: Box, other: Box): [at: string, towards: string] {
  const { x, y } = box.origin;
  if (other.parentId === box.id) return [`${x + AVATAR_X},${y + LEAD_FACE}`, `${x + AVATAR_X},${y + TEAM.header}`];
  const middle = x + CARD.width / 2;
  const crest = box.parentId === other.id ? other.origin.y + LEAD_FACE : Math.min(y, other.origin.y) - TEAM.gap * 2;
  return [`${middle},${y}`, `${middle},${crest}`];
}

function curve(from: Box, to: Box): string {
  const [start, leaving] = anchor(from, to);
  const [end, arriving] = anchor(to, from);
  return `M${start} C${leaving} ${arriving} ${end}`;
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
